//! The Rust counterparts of the classes in `Model.java`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::{Duration, SystemTime};

use chrono::{DateTime, Utc};
use rust_decimal::Decimal;
use uuid::Uuid;
use wirebean::prelude::*;

#[data(java = "com.shop.Model$Size")]
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum Size {
    Small,
    Large,
}

#[data]
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Entity {
    pub(crate) id: i64,
}

#[data(java = "com.shop.Model$Line", uid = -2)]
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Line {
    pub(crate) sku: String,
    pub(crate) count: i32,
}

#[data]
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Painted {
    pub(crate) color: Option<String>,
}

#[data(java = "com.shop.Model$Shape", uid = 3)]
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Shape {
    #[java(class = "com.shop.Model$Circle", uid = 4)]
    Circle {
        radius: f64,
        #[serde(flatten)]
        #[java(superclass = "com.shop.Model$Shape", uid = 3)]
        painted: Painted,
    },
    Group(Group),
    #[java(class = "com.shop.Model$Dot", uid = 6)]
    Dot,
}

#[data(java = "com.shop.Model$Group", uid = 5)]
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Group {
    pub(crate) parts: Vec<Shape>,
}

#[data(java = "com.shop.Model$Order", uid = 7)]
#[derive(Debug, Clone, PartialEq)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Order {
    #[serde(flatten)]
    #[java(superclass = "com.shop.Model$Entity", uid = 1)]
    pub(crate) entity: Entity,
    pub(crate) name: String,
    pub(crate) note: Option<String>,
    pub(crate) small: i16,
    pub(crate) tiny: i8,
    pub(crate) ratio: f32,
    pub(crate) price: f64,
    pub(crate) paid: bool,
    pub(crate) grade: char,
    pub(crate) rank: Option<i32>,
    pub(crate) level: Option<i16>,
    pub(crate) weight: Option<f32>,
    pub(crate) blob: Vec<u8>,
    #[java(type = "char[]")]
    pub(crate) secret: String,
    #[java(type = "long[]")]
    pub(crate) stamps: Vec<i64>,
    #[java(type = "String[][]")]
    pub(crate) grid: Vec<Vec<String>>,
    #[java(type = "com.shop.Model$Line[]")]
    pub(crate) spares: Vec<Line>,
    pub(crate) lines: Vec<Line>,
    pub(crate) shorts: Vec<i16>,
    pub(crate) sizes: Vec<Size>,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) maybe: Option<Vec<String>>,
    pub(crate) tags: BTreeSet<String>,
    #[java(type = "TreeMap")]
    pub(crate) names: BTreeMap<i32, String>,
    pub(crate) by_size: BTreeMap<Size, u32>,
    pub(crate) placed: DateTime<Utc>,
    #[java(type = "Timestamp")]
    pub(crate) seen: jiff::Timestamp,
    pub(crate) total: Decimal,
    pub(crate) huge: i128,
    pub(crate) uuid: Uuid,
    pub(crate) only_in_rust: i32,
    pub(crate) also_only_in_rust: Option<String>,
}

#[data]
#[derive(Debug, PartialEq)]
pub(crate) enum ShopError {
    #[java(exception = "com.shop.Model$OutOfStock", uid = 8)]
    OutOfStock {
        sku: String,
        left: i32,
    },
    #[java(exception = "com.shop.Model$Closed", uid = 9)]
    Closed,
    #[java(exception = "java.lang.IllegalStateException")]
    State(String),
    Other(String),
    Remote(RemoteError),
}

impl From<RemoteError> for ShopError {
    fn from(error: RemoteError) -> Self {
        Self::Remote(error)
    }
}

impl fmt::Display for ShopError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfStock { sku, left } => write!(formatter, "only {left} <left> of {sku}"),
            Self::Closed => formatter.write_str("closed"),
            Self::State(text) | Self::Other(text) => write!(formatter, "something else: {text}"),
            Self::Remote(error) => error.fmt(formatter),
        }
    }
}

pub(crate) fn line(sku: &str, count: i32) -> Line {
    Line {
        sku: sku.to_owned(),
        count,
    }
}

pub(crate) fn date(millis: i64) -> DateTime<Utc> {
    DateTime::from_timestamp_millis(millis).unwrap()
}

pub(crate) fn day(number: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_hours(24 * number)
}

pub(crate) fn circle(radius: f64) -> Shape {
    Shape::Circle {
        radius,
        painted: Painted {
            color: Some("red".into()),
        },
    }
}

/// Returns the same order as `Values.sample` does in Java.
pub(crate) fn sample() -> Order {
    Order {
        entity: Entity { id: 1 << 40 },
        name: "a<&\0\ré😀".into(),
        note: None,
        small: -300,
        tiny: -128,
        ratio: 1.1,
        price: 0.001 * 9.0,
        paid: true,
        grade: '€',
        rank: None,
        level: Some(7),
        weight: Some(0.1),
        blob: vec![0, 255, 127],
        secret: "pin".into(),
        stamps: vec![i64::MIN, 1],
        grid: vec![vec!["a".into()], vec![]],
        spares: vec![line("bolt", 2)],
        lines: vec![line("bolt", 2); 2],
        shorts: vec![1],
        sizes: vec![Size::Large, Size::Small, Size::Large],
        shapes: vec![Shape::Group(Group {
            parts: vec![circle(0.5), Shape::Dot],
        })],
        maybe: None,
        tags: BTreeSet::new(),
        names: [(-1, "minus".into()), (2, "two".into())].into(),
        by_size: [(Size::Large, 5)].into(),
        placed: date(60_000),
        seen: jiff::Timestamp::from_millisecond(-1).unwrap(),
        total: Decimal::new(-150, 2),
        huge: -(1 << 100),
        uuid: "f0000000-0000-4000-8000-000000000001".parse().unwrap(),
        only_in_rust: 0,
        also_only_in_rust: None,
    }
}
