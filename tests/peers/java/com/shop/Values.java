package com.shop;

import com.shop.Model.*;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.Timestamp;
import java.util.*;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Creates orders: a fixed sample that the Rust tests also have, and random orders from a seed. */
public final class Values {

    private final Random random;

    public Values(long seed) {
        random = new Random(seed);
    }

    public static Order sample() {
        Order order = new Order();
        order.id = 1L << 40;
        order.name = "a<&\0\r\u00e9\ud83d\ude00";
        order.small = -300;
        order.tiny = -128;
        order.ratio = 1.1f;
        order.price = 0.001 * 9;
        order.paid = true;
        order.grade = '\u20ac';
        order.level = 7;
        order.weight = 0.1f;
        order.blob = new byte[] { 0, -1, 127 };
        order.secret = "pin".toCharArray();
        order.stamps = new long[] { Long.MIN_VALUE, 1 };
        order.grid = new String[][] { { "a" }, {} };
        Line line = new Line("bolt", 2);
        order.spares = new Line[] { line };
        order.lines = new ArrayList<>(List.of(line, line));
        order.shorts = new ArrayList<>(List.of((short) 1));
        order.sizes = new ArrayList<>(List.of(Size.LARGE, Size.SMALL, Size.LARGE));
        order.shapes = new ArrayList<>(List.of(group(circle(0.5), new Dot())));
        order.tags = new HashSet<>();
        order.names = new TreeMap<>(Map.of(-1, "minus", 2, "two"));
        order.bySize = new HashMap<>(Map.of(Size.LARGE, 5L));
        order.placed = new Date(60_000);
        order.seen = new Timestamp(-1);
        order.total = new BigDecimal("-1.50");
        order.huge = BigInteger.ONE.shiftLeft(100).negate();
        order.uuid = UUID.fromString("f0000000-0000-4000-8000-000000000001");
        order.onlyInJava = new Object[] { order, new StringBuffer("unknown") };
        return order;
    }

    /**
     * Uses each element of the collections as its declared type. This throws a `ClassCastException`
     * if an element was decoded as another class.
     */
    public static void check(Order order) {
        order.lines.forEach(line -> line.sku.length());
        order.shorts.forEach(Short::shortValue);
        order.sizes.forEach(Size::ordinal);
        order.shapes.forEach(shape -> Objects.hash(shape.color));
        order.bySize.forEach((size, count) -> Objects.hash(size.ordinal(), count.longValue()));
        order.names.keySet().forEach(key -> order.names.get(key).length());
    }

    private static Shape circle(double radius) {
        Circle circle = new Circle();
        circle.color = "red";
        circle.radius = radius;
        return circle;
    }

    private static Shape group(Shape... parts) {
        Group group = new Group();
        group.parts = new ArrayList<>(List.of(parts));
        return group;
    }

    /** Returns a number with a random count of bits, so that every compact encoding occurs. */
    public long number() {
        return random.nextLong() >> random.nextInt(64);
    }

    public double fraction() {
        if (random.nextBoolean()) {
            // Hessian has a compact encoding for multiples of 0.001.
            return (int) number() * 0.001;
        }
        return random.nextGaussian() * Math.pow(10, random.nextInt(600) - 300);
    }

    public String text() {
        int[] ranges = { 0x80, 0x800, 0xd800, 0x110000 };
        StringBuilder text = new StringBuilder();
        for (int left = random.nextInt(40); left > 0; left--) {
            int point = random.nextInt(ranges[random.nextInt(ranges.length)]);
            boolean isSurrogate = point >= 0xd800 && point < 0xe000;
            text.appendCodePoint(isSurrogate ? '?' : point);
        }
        return text.toString();
    }

    public byte[] bytes(int length) {
        byte[] bytes = new byte[length];
        random.nextBytes(bytes);
        return bytes;
    }

    private <T> List<T> randomList(Supplier<T> element) {
        return new ArrayList<>(Stream.generate(element).limit(random.nextInt(11)).toList());
    }

    private <T> T orNull(T value) {
        return random.nextBoolean() ? value : null;
    }

    public Order order() {
        Order order = sample();
        order.id = number();
        order.name = text();
        order.note = orNull(text());
        order.small = (short) number();
        order.tiny = (byte) number();
        order.ratio = random.nextFloat();
        order.price = fraction();
        order.paid = random.nextBoolean();
        order.grade = (char) random.nextInt(0xd800);
        order.rank = orNull((int) number());
        order.level = orNull((short) number());
        order.weight = orNull(random.nextFloat());
        order.blob = bytes(random.nextInt(2000));
        order.stamps = randomList(this::number)
            .stream()
            .mapToLong(stamp -> stamp)
            .toArray();
        order.lines = randomList(() -> new Line(text(), (int) number()));
        order.shorts = randomList(() -> (short) number());
        order.sizes = randomList(() -> Size.values()[random.nextInt(2)]);
        order.shapes = randomList(() ->
            random.nextBoolean() ? circle(fraction()) : group(new Dot())
        );
        order.maybe = orNull(randomList(this::text));
        order.tags = new HashSet<>(randomList(this::text));
        for (String name : randomList(this::text)) {
            order.names.put((int) number(), name);
        }
        order.placed = new Date(number() >> 19);
        order.seen = new Timestamp(number() >> 19);
        order.total = BigDecimal.valueOf(number(), random.nextInt(20));
        order.huge = new BigInteger(bytes(1 + random.nextInt(16)));
        order.uuid = new UUID(number(), number());
        return order;
    }
}
