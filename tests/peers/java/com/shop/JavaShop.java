package com.shop;

import com.shop.Model.*;
import java.util.*;

/** The Java implementation of {@link Shop}, which Rust's proxies call. */
public class JavaShop implements Shop {

    public Order echo(Order order) {
        Values.check(order);
        return order;
    }

    public Order sample() {
        return Values.sample();
    }

    public boolean isSample(Order order) {
        Expect.assertEqual(Values.sample(), order);
        return true;
    }

    public long bitsOf(double number) {
        return Double.doubleToLongBits(number);
    }

    public double fromBits(long bits) {
        return Double.longBitsToDouble(bits);
    }

    public int[] unitsOf(String text) {
        return text.chars().toArray();
    }

    public String fromUnits(int[] units) {
        StringBuilder text = new StringBuilder();
        for (int unit : units) {
            text.append((char) unit);
        }
        return text.toString();
    }

    public long millisOf(Date date) {
        return date.getTime();
    }

    public Date fromMillis(long millis) {
        return new Date(millis);
    }

    public String digitsOf(int small, long large) {
        return small + " " + large;
    }

    public long[] fromDigits(List<String> digits) {
        return digits.stream().mapToLong(Long::parseLong).toArray();
    }

    public byte[] reverse(byte[] bytes) {
        byte[] reversed = new byte[bytes.length];
        for (int position = 0; position < bytes.length; position++) {
            reversed[bytes.length - 1 - position] = bytes[position];
        }
        return reversed;
    }

    public String narrow(short small, byte tiny, float ratio, char grade) {
        return small + " " + tiny + " " + ratio + " " + grade;
    }

    public int sum(Collection<Integer> numbers) {
        return numbers
            .stream()
            .mapToInt(number -> number)
            .sum();
    }

    public int total(Map<String, Integer> counts) {
        return sum(counts.values());
    }

    public int count(List<Line> first, List<Line> second) {
        return List.of(first, second)
            .stream()
            .flatMap(List::stream)
            .mapToInt(line -> line.count)
            .sum();
    }

    public Object any(Object value) {
        return value;
    }

    public String kind() {
        return "nothing";
    }

    public String kind(int number) {
        return "int";
    }

    public String kind(long number) {
        return "long";
    }

    public String kind(String text) {
        return "text";
    }

    public String kind(Line line) {
        return "line";
    }

    public String kind(int[] numbers, Date date) {
        return "pair";
    }

    public void fail(String how) throws OutOfStock {
        switch (how) {
            case "stock" -> throw new OutOfStock("bolt", 2);
            case "closed" -> throw new Closed();
            case "state" -> throw new IllegalStateException("a<b");
            case "other" -> throw new UnsupportedOperationException("a<b", new Error("cause"));
            default -> {
            }
        }
    }
}
