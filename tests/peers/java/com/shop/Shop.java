package com.shop;

import com.shop.Model.*;
import java.util.*;

/** The service under test. Java and Rust each implement it, and each calls the other's. */
public interface Shop {
    Order echo(Order order);

    Order sample();

    boolean isSample(Order order);

    // These methods convert a value to another form, which shows how the receiver has decoded it.
    // An echo would hide a mistake that the decoder and the encoder share.
    long bitsOf(double number);

    double fromBits(long bits);

    int[] unitsOf(String text);

    String fromUnits(int[] units);

    long millisOf(Date date);

    Date fromMillis(long millis);

    String digitsOf(int small, long large);

    long[] fromDigits(List<String> digits);

    byte[] reverse(byte[] bytes);

    String narrow(short small, byte tiny, float ratio, char grade);

    int sum(Collection<Integer> numbers);

    int total(Map<String, Integer> counts);

    int count(List<Line> first, List<Line> second);

    Object any(Object value);

    String kind();

    String kind(int number);

    String kind(long number);

    String kind(String text);

    String kind(Line line);

    String kind(int[] numbers, Date date);

    void fail(String how) throws OutOfStock;
}
