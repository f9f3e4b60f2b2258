package com.shop;

import com.shop.Model.*;
import java.util.*;

/** Both sides implement it, and both call it. */
public interface Shop {
    Order echo(Order order);

    Order sample();

    boolean isSample(Order order);

    // These show what each side took a value for, which an echo cannot.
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
