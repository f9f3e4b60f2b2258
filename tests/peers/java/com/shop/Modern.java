package com.shop;

import com.shop.Model.Size;
import java.io.Serializable;
import java.time.*;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;

/** A service with types that only Java's object stream supports, over RMI and the HTTP invoker. */
public interface Modern {
    record Diary(
        Instant instant,
        LocalDate day,
        LocalTime clock,
        LocalDateTime local,
        OffsetDateTime offset,
        ZonedDateTime zoned,
        Duration duration,
        Period period,
        ZoneId zone,
        java.sql.Date stored,
        LinkedList<Integer> linked,
        Vector<Integer> vector,
        TreeSet<String> sorted,
        LinkedHashSet<Integer> ordered,
        LinkedHashMap<String, Integer> byArrival,
        Hashtable<String, Integer> table,
        ConcurrentHashMap<String, Integer> shared,
        boolean[] flags,
        int count
    ) implements Serializable {}

    /** The Rust type deliberately has a different serialVersionUID. */
    class Drifted implements Serializable {

        private static final long serialVersionUID = 41;
    }

    Diary echo(Diary diary);

    Diary sample();

    boolean isSample(Diary diary);

    Size other(Size size);

    void take(Drifted drifted);

    Drifted give();

    /** Returns an attribute of Spring's `RemoteInvocation` for this call. */
    String attribute(String key);

    void rethrow(String exceptionClass);

    static Diary diary(Instant instant, ZoneId zone, int number) {
        ZonedDateTime zoned = instant.atZone(zone);
        Map<String, Integer> map = Map.of("a", number);
        return new Diary(
            instant,
            zoned.toLocalDate(),
            zoned.toLocalTime(),
            zoned.toLocalDateTime(),
            zoned.toOffsetDateTime(),
            zoned,
            Duration.ofSeconds(Math.abs(instant.getEpochSecond()), instant.getNano()),
            Period.of(1, -2, number),
            zone,
            new java.sql.Date(instant.toEpochMilli()),
            new LinkedList<>(List.of(number)),
            new Vector<>(List.of(number, 2)),
            new TreeSet<>(List.of("\uffff", "\ud83d\ude00", "a")),
            new LinkedHashSet<>(List.of(number + 1, number)),
            new LinkedHashMap<>(map),
            new Hashtable<>(map),
            new ConcurrentHashMap<>(map),
            new boolean[] { true, false },
            number
        );
    }

    static Diary theSample() {
        return diary(Instant.parse("2024-02-29T03:05:00Z"), ZoneId.of("Europe/Paris"), 3);
    }

    /** Returns a text for comparing diaries. It also shows the order of each collection. */
    static String show(Diary diary) {
        // After a round trip through any writer, an unusual offset is also printed as a zone.
        String text = diary.toString().replace("[-00:01]", "");
        // A record prints an array's identity, and a `java.sql.Date` prints only its day.
        text = text.replaceAll("\\[Z@\\w+", Arrays.toString(diary.flags()));
        return text + diary.stored().getTime();
    }

    class InJava implements Modern {

        static final ThreadLocal<Map<String, Serializable>> ATTRIBUTES = new ThreadLocal<>();

        public Diary echo(Diary diary) {
            return diary;
        }

        public Diary sample() {
            return theSample();
        }

        public boolean isSample(Diary diary) {
            Expect.assertEqual(show(theSample()), show(diary));
            return diary.sorted().containsAll(theSample().sorted());
        }

        public Size other(Size size) {
            return Size.values()[1 - size.ordinal()];
        }

        public void take(Drifted drifted) {}

        public Drifted give() {
            return new Drifted();
        }

        public String attribute(String key) {
            return (String) ATTRIBUTES.get().get(key);
        }

        public void rethrow(String exceptionClass) {
            throw new NumberFormatException(exceptionClass);
        }
    }
}
