package com.shop;

import java.io.Serializable;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.Timestamp;
import java.util.*;

/** The Java counterparts of the types in `tests/suite/java/model.rs`. */
public final class Model {

    public enum Size {
        SMALL,
        /** The body makes this constant an instance of an anonymous subclass. */
        LARGE {}
    }

    public static class Entity implements Serializable {

        private static final long serialVersionUID = 1;
        public long id;
    }

    public static class Line implements Serializable {

        private static final long serialVersionUID = -2;
        public String sku;
        public int count;

        public Line(String sku, int count) {
            this.sku = sku;
            this.count = count;
        }
    }

    public abstract static class Shape implements Serializable {

        private static final long serialVersionUID = 3;
        public String color;
    }

    public static class Circle extends Shape {

        private static final long serialVersionUID = 4;
        public double radius;
    }

    public static class Group extends Shape {

        private static final long serialVersionUID = 5;
        public List<Shape> parts;
    }

    public static class Dot extends Shape {

        private static final long serialVersionUID = 6;
    }

    public static class Order extends Entity {

        private static final long serialVersionUID = 7;
        public String name;
        public String note;
        public short small;
        public byte tiny;
        public float ratio;
        public double price;
        public boolean paid;
        public char grade;
        public Integer rank;
        public Short level;
        public Float weight;
        public byte[] blob;
        public char[] secret;
        public long[] stamps;
        public String[][] grid;
        public Line[] spares;
        public List<Line> lines;
        public List<Short> shorts;
        public List<Size> sizes;
        public List<Shape> shapes;
        public List<String> maybe;
        public Set<String> tags;
        public TreeMap<Integer, String> names;
        public Map<Size, Long> bySize;
        public Date placed;
        public Timestamp seen;
        public BigDecimal total;
        public BigInteger huge;
        public UUID uuid;
        /** A field that the Rust type lacks. In the sample, it refers back to the order. */
        public Object onlyInJava;
    }

    public static class OutOfStock extends Exception {

        private static final long serialVersionUID = 8;
        public String sku;
        public int left;

        public OutOfStock(String sku, int left) {
            super("only " + left + " <left> of " + sku);
            this.sku = sku;
            this.left = left;
        }
    }

    public static class Closed extends RuntimeException {

        private static final long serialVersionUID = 9;
    }

    /** An instance of `Inner` has a synthetic field that refers to the enclosing `Outer`. */
    public static class Outer implements Serializable {

        private static final long serialVersionUID = 10;

        public class Inner extends Line {

            private static final long serialVersionUID = 11;
            public Outer outer = Outer.this;

            public Inner() {
                super("inner", 3);
            }
        }
    }
}
