package com.shop;

import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.util.*;
import java.util.stream.IntStream;

/** Assertions that compare the classes of values as well as their contents. */
public final class Expect {

    public interface Work {
        void run() throws Exception;
    }

    /** Asserts that two values are deeply equal. A failure shows the text around the difference. */
    public static void assertEqual(Object expected, Object actual) {
        String wanted = show(expected);
        String found = show(actual);
        if (!wanted.equals(found)) {
            int difference = Arrays.mismatch(wanted.toCharArray(), found.toCharArray());
            int start = Math.max(0, difference - 80);
            throw new AssertionError(
                "expected " + excerpt(wanted, start) + "\n but got " + excerpt(found, start)
            );
        }
    }

    /** Asserts that `work` throws exactly the class `wanted`, and returns the exception. */
    public static <T extends Throwable> T assertThrows(Class<T> wanted, Work work) {
        Throwable thrown = catchThrowable(work);
        if (thrown.getClass() != wanted) {
            throw new AssertionError("expected " + wanted, thrown);
        }
        // Printing follows the chain of causes, which is the only way to notice a wrong reference.
        thrown.printStackTrace(new java.io.PrintWriter(java.io.Writer.nullWriter()));
        return wanted.cast(thrown);
    }

    /**
     * Asserts that `work` throws, and that each piece is in the text of the exception or a cause.
     */
    public static void assertFailsWith(Work work, String... pieces) {
        Throwable thrown = catchThrowable(work);
        StringBuilder text = new StringBuilder();
        for (Throwable cause = thrown; cause != null; cause = cause.getCause()) {
            text.append(cause).append('\n');
        }
        for (String piece : pieces) {
            if (text.indexOf(piece) < 0) {
                throw new AssertionError("expected " + piece, thrown);
            }
        }
    }

    private static Throwable catchThrowable(Work work) {
        try {
            work.run();
        } catch (Throwable thrown) {
            return thrown;
        }
        throw new AssertionError("nothing was thrown");
    }

    private static String excerpt(String text, int start) {
        return text.substring(start, Math.min(text.length(), start + 200));
    }

    /**
     * Returns a text that is equal for equal values. It includes the class of each value, except
     * that all lists, all sets and all maps count as one class each.
     */
    private static String show(Object value) {
        if (value == null) {
            return "null";
        }
        String name = value.getClass().getName();
        if (value instanceof Set<?> set) {
            return "set" + set.stream().map(Expect::show).sorted().toList();
        } else if (value instanceof List<?> list) {
            return "list" + list.stream().map(Expect::show).toList();
        } else if (value instanceof Map<?, ?> map) {
            return (
                "map" +
                map
                    .entrySet()
                    .stream()
                    .map(entry -> show(entry.getKey()) + show(entry.getValue()))
                    .sorted()
                    .toList()
            );
        } else if (value.getClass().isArray()) {
            return (
                name +
                IntStream.range(0, Array.getLength(value))
                    .mapToObj(index -> show(Array.get(value, index)))
                    .toList()
            );
        } else if (value instanceof Date date) {
            return name + date.getTime();
        } else if (
            value instanceof Enum<?> || value instanceof Record || !name.startsWith("com.shop")
        ) {
            return name + "(" + value + ")";
        }
        return (
            name +
            Arrays.stream(value.getClass().getFields())
                .map(field -> showField(field, value))
                .toList()
        );
    }

    private static String showField(Field field, Object owner) {
        // Rust drops this field, so its value does not survive a round trip.
        if (field.getName().equals("onlyInJava")) {
            return "";
        }
        try {
            return field.getName() + "=" + show(field.get(owner));
        } catch (IllegalAccessException error) {
            throw new AssertionError(error);
        }
    }
}
