package com.shop;

import static com.shop.Expect.*;

import com.shop.Model.*;
import java.util.*;

/** The checks that a Java client runs against the Rust shop, over every protocol. */
public final class ShopChecks {

    public static void all(Shop shop) throws Exception {
        checkObjects(shop);
        checkNumbers(shop);
        checkTextsAndBytes(shop);
        checkCollections(shop);
        checkOverloads(shop);
        checkExceptions(shop);
    }

    private static void checkObjects(Shop shop) {
        assertEqual(Values.sample(), shop.sample());
        assertEqual(true, shop.isSample(Values.sample()));
        Values values = new Values(1);
        for (int round = 0; round < 60; round++) {
            Order order = values.order();
            assertEqual(order, shop.echo(order));
        }
        // The second argument is sent as a reference to the first, so all the arguments of a call
        // have to be read with the same table of references.
        List<Line> lines = new ArrayList<>(List.of(new Line("a", 1), new Outer().new Inner()));
        assertEqual(8, shop.count(lines, lines));

        Order nameless = Values.sample();
        nameless.lines.add(new Line(null, 1));
        assertFailsWith(
            () -> shop.echo(nameless),
            "IllegalArgumentException",
            "`order`",
            "`lines[2].sku`",
            "null"
        );
        Order circular = Values.sample();
        ((Group) circular.shapes.get(0)).parts.add(circular.shapes.get(0));
        assertFailsWith(() -> shop.echo(circular), "IllegalArgumentException", "cycle");
    }

    private static void checkNumbers(Shop shop) {
        // These numbers lie at the boundaries between Hessian's compact encodings.
        for (int shift : new int[] { 0, 3, 4, 5, 7, 11, 15, 18, 31, 63 }) {
            for (long number : new long[] {
                (1L << shift) - 1,
                1L << shift,
                -(1L << shift),
                -(1L << shift) - 1,
                47,
                48
            }) {
                assertEqual((int) number + " " + number, shop.digitsOf((int) number, number));
                assertEqual(
                    new long[] { number },
                    shop.fromDigits(new ArrayList<>(List.of("" + number)))
                );
                assertEqual(Double.doubleToLongBits(number), shop.bitsOf(number));
                assertEqual((double) number, shop.fromBits(Double.doubleToLongBits(number)));
            }
        }
        for (double number : new double[] {
            0.001 * 9,
            0.009,
            12.25,
            1e300,
            Double.MIN_VALUE,
            Double.NaN,
            1 / 0.0,
            -1 / 0.0
        }) {
            assertEqual(Double.doubleToLongBits(number), shop.bitsOf(number));
            assertEqual(number, shop.fromBits(Double.doubleToLongBits(number)));
        }
        assertEqual(-0.0, shop.fromBits(Long.MIN_VALUE));
        assertEqual("-2 3 1.1 \u00e9", shop.narrow((short) -2, (byte) 3, 1.1f, '\u00e9'));
        // The last date is in the year 1, for which Java uses the Julian calendar.
        for (long millis : new long[] {
            0,
            1,
            -1,
            60_000,
            -60_000,
            60_000L << 31,
            -62_135_769_600_000L
        }) {
            assertEqual(millis, shop.millisOf(new Date(millis)));
            assertEqual(new Date(millis), shop.fromMillis(millis));
        }
    }

    private static void checkTextsAndBytes(Shop shop) {
        // The lengths put the surrogate pair at the boundaries of length encodings and of chunks.
        for (int length : new int[] {
            0,
            29,
            30,
            1021,
            1022,
            32_765,
            32_766,
            32_767,
            65_533,
            70_000
        }) {
            String text = "x".repeat(length) + "\ud83d\ude00";
            assertEqual(text.chars().toArray(), shop.unitsOf(text));
            assertEqual(text, shop.fromUnits(text.chars().toArray()));
        }
        // Rust replaces each unpaired surrogate with U+FFFD.
        assertEqual(new int[] { 0xfffd, 'a', 0, 0xfffd }, shop.unitsOf("\ud83da\0\ude00"));
        for (int length : new int[] {
            0,
            15,
            16,
            1023,
            1024,
            8189,
            8190,
            32_768,
            32_769,
            100_000
        }) {
            byte[] bytes = new Values(length).bytes(length);
            assertEqual(new JavaShop().reverse(bytes), shop.reverse(bytes));
        }
    }

    private static void checkCollections(Shop shop) {
        List<Integer> list = new ArrayList<>(List.of(1, 2));
        for (Collection<Integer> numbers : List.of(
            list,
            new LinkedList<>(list),
            new Vector<>(list),
            new ArrayDeque<>(list),
            new HashSet<>(list),
            new LinkedHashSet<>(list),
            new TreeSet<>(list),
            Arrays.asList(1, 2),
            Collections.singletonList(3),
            Collections.singleton(3),
            Collections.unmodifiableList(list),
            Collections.synchronizedList(list),
            Collections.unmodifiableSet(new HashSet<>(list))
        )) {
            assertEqual(3, shop.sum(numbers));
        }
        assertEqual(
            0,
            shop.sum(Collections.emptyList()) +
                shop.sum(Collections.emptySet()) +
                shop.total(Collections.emptyMap())
        );
        assertFailsWith(() -> shop.sum(null), "`numbers`", "null");
        Map<String, Integer> map = new HashMap<>(Map.of("a", 1, "b", 2));
        for (Map<String, Integer> counts : List.of(
            map,
            new LinkedHashMap<>(map),
            new TreeMap<>(map),
            new Hashtable<>(map),
            Collections.unmodifiableMap(map),
            new java.util.concurrent.ConcurrentHashMap<>(map),
            Collections.singletonMap("a", 3)
        )) {
            assertEqual(3, shop.total(counts));
        }
        for (Object value : Arrays.asList(null, true, 1, 1L << 40, 0.5, "text", list, map)) {
            assertEqual(value, shop.any(value));
        }
        assertEqual(Map.of("sku", "a", "count", 1), shop.any(new Line("a", 1)));
    }

    private static void checkOverloads(Shop shop) {
        assertEqual(
            List.of("nothing", "int", "long", "text", "line", "pair"),
            List.of(
                shop.kind(),
                shop.kind(1),
                shop.kind(1L),
                shop.kind("1"),
                shop.kind(new Line("a", 1)),
                shop.kind(new int[] { 1 }, new Date())
            )
        );
    }

    private static void checkExceptions(Shop shop) throws Exception {
        shop.fail("not at all");
        OutOfStock stock = assertThrows(OutOfStock.class, () -> shop.fail("stock"));
        assertEqual(
            List.of("bolt", 2, "only 2 <left> of bolt"),
            List.of(stock.sku, stock.left, stock.getMessage())
        );
        assertThrows(Closed.class, () -> shop.fail("closed"));
        assertEqual(
            "a<b",
            assertThrows(IllegalStateException.class, () -> shop.fail("state")).getMessage()
        );
        assertEqual(
            "something else: a<b",
            assertThrows(RuntimeException.class, () -> shop.fail("other")).getMessage()
        );
    }
}
