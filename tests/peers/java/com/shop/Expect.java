package com.shop;

import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.util.*;
import java.util.stream.IntStream;

/** Assertions that look at classes as well as values. */
public final class Expect {
    public interface Work {
        void run() throws Exception;
    }

    public static void same(Object expected, Object actual) {
        String wanted = show(expected), found = show(actual);
        if (!wanted.equals(found)) {
            int start = Math.max(0, Arrays.mismatch(wanted.toCharArray(), found.toCharArray()) - 80);
            throw new AssertionError("expected " + cut(wanted, start) + "\n but got " + cut(found, start));
        }
    }

    /** Gives what `work` throws, which has to be of that very class. */
    public static <T extends Throwable> T thrown(Class<T> wanted, Work work) {
        Throwable thrown = failure(work);
        if (thrown.getClass() != wanted) {
            throw new AssertionError("expected " + wanted, thrown);
        }
        // A wrong reference in `cause` shows only when it is printed.
        thrown.printStackTrace(new java.io.PrintWriter(java.io.Writer.nullWriter()));
        return wanted.cast(thrown);
    }

    /** `work` has to throw, with each piece in the text of the exception or of a cause. */
    public static void fails(Work work, String... pieces) {
        Throwable thrown = failure(work);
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

    private static Throwable failure(Work work) {
        try {
            work.run();
        } catch (Throwable thrown) {
            return thrown;
        }
        throw new AssertionError("nothing was thrown");
    }

    private static String cut(String text, int start) {
        return text.substring(start, Math.min(text.length(), start + 200));
    }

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
            return "map" + map.entrySet().stream().map(it -> show(it.getKey()) + show(it.getValue())).sorted().toList();
        } else if (value.getClass().isArray()) {
            return name + IntStream.range(0, Array.getLength(value)).mapToObj(it -> show(Array.get(value, it))).toList();
        } else if (value instanceof Date date) {
            return name + date.getTime();
        } else if (value instanceof Enum<?> || value instanceof Record || !name.startsWith("com.shop")) {
            return name + "(" + value + ")";
        }
        return name + Arrays.stream(value.getClass().getFields()).map(field -> showField(field, value)).toList();
    }

    private static String showField(Field field, Object owner) {
        try {
            return field.getName().equals("onlyInJava") ? "" : field.getName() + "=" + show(field.get(owner));
        } catch (IllegalAccessException error) {
            throw new AssertionError(error);
        }
    }
}
