//! The counterpart of `Modern.java`, which has the types that only Java serialisation can carry.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::Duration;

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use wirebean::prelude::*;
use wirebean::remote::{CallContext, ErrorKind};

use super::model::Size;
use crate::remote::lab::expect_error;

#[data(java = "com.shop.Modern$Diary", uid = 0)]
#[derive(Debug, Clone, PartialEq)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Diary {
    #[java(type = "Instant")]
    instant: DateTime<Utc>,
    day: NaiveDate,
    clock: NaiveTime,
    local: NaiveDateTime,
    #[java(type = "OffsetDateTime")]
    offset: DateTime<FixedOffset>,
    #[java(type = "ZonedDateTime")]
    zoned: String,
    duration: Duration,
    #[java(type = "Period")]
    period: String,
    #[java(type = "ZoneId")]
    zone: String,
    #[java(type = "java.sql.Date")]
    stored: DateTime<Utc>,
    #[java(type = "LinkedList")]
    linked: Vec<i32>,
    #[java(type = "Vector")]
    vector: Vec<i32>,
    #[java(type = "TreeSet")]
    sorted: BTreeSet<String>,
    #[java(type = "LinkedHashSet")]
    ordered: Vec<i32>,
    #[java(type = "LinkedHashMap")]
    by_arrival: BTreeMap<String, i32>,
    #[java(type = "Hashtable")]
    table: BTreeMap<String, i32>,
    #[java(type = "ConcurrentHashMap")]
    shared: BTreeMap<String, i32>,
    #[java(type = "boolean[]")]
    flags: Vec<bool>,
    count: i32,
}

fn sample() -> Diary {
    let offset: DateTime<FixedOffset> = "2024-02-29T04:05:00+01:00".parse().unwrap();
    let map = BTreeMap::from([("a".to_owned(), 3)]);
    Diary {
        instant: offset.to_utc(),
        day: offset.date_naive(),
        clock: offset.time(),
        local: offset.naive_local(),
        offset,
        zoned: "2024-02-29T04:05:00+01:00[Europe/Paris]".into(),
        duration: Duration::from_secs(offset.timestamp() as u64),
        period: "P1Y-2M3D".into(),
        zone: "Europe/Paris".into(),
        stored: offset.to_utc(),
        linked: vec![3],
        vector: vec![3, 2],
        sorted: ["\u{ffff}", "😀", "a"].map(String::from).into(),
        ordered: vec![4, 3],
        by_arrival: map.clone(),
        table: map.clone(),
        shared: map,
        flags: vec![true, false],
        count: 3,
    }
}

#[data(java = "com.shop.Modern$Drifted", uid = 42)]
#[derive(Debug)]
pub(crate) struct Drifted {}

#[data]
#[derive(Debug, PartialEq)]
pub(crate) enum Thrown {
    #[java(exception = "java.lang.ArithmeticException")]
    ArithmeticException,
    #[java(exception = "java.lang.IllegalArgumentException")]
    IllegalArgumentException,
    #[java(exception = "java.lang.IndexOutOfBoundsException")]
    IndexOutOfBoundsException,
    #[java(exception = "java.lang.NullPointerException")]
    NullPointerException,
    #[java(exception = "java.lang.SecurityException")]
    SecurityException,
    #[java(exception = "java.lang.UnsupportedOperationException")]
    UnsupportedOperationException,
    #[java(exception = "java.util.NoSuchElementException")]
    NoSuchElementException,
    Remote(RemoteError),
}

impl From<RemoteError> for Thrown {
    fn from(error: RemoteError) -> Self {
        Self::Remote(error)
    }
}

impl fmt::Display for Thrown {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{self:?}")
    }
}

#[service]
pub(crate) trait Modern {
    async fn echo(&self, diary: Diary) -> Result<Diary, RemoteError>;
    async fn sample(&self) -> Result<Diary, RemoteError>;
    async fn is_sample(&self, diary: Diary) -> Result<bool, RemoteError>;
    async fn other(&self, size: Size) -> Result<Size, RemoteError>;
    async fn take(&self, drifted: Drifted) -> Result<(), RemoteError>;
    async fn give(&self) -> Result<Drifted, RemoteError>;
    async fn attribute(&self, key: String) -> Result<Option<String>, RemoteError>;
    async fn rethrow(&self, class: String) -> Result<(), Thrown>;
}

#[derive(Component)]
struct InRust;

#[remote]
impl Modern for InRust {
    async fn echo(&self, diary: Diary) -> Result<Diary, RemoteError> {
        Ok(diary)
    }

    async fn sample(&self) -> Result<Diary, RemoteError> {
        Ok(sample())
    }

    async fn is_sample(&self, diary: Diary) -> Result<bool, RemoteError> {
        assert_eq!(diary, sample());
        Ok(true)
    }

    async fn other(&self, size: Size) -> Result<Size, RemoteError> {
        Ok(if size == Size::Small {
            Size::Large
        } else {
            Size::Small
        })
    }

    async fn take(&self, _drifted: Drifted) -> Result<(), RemoteError> {
        Ok(())
    }

    async fn give(&self) -> Result<Drifted, RemoteError> {
        Ok(Drifted {})
    }

    async fn attribute(&self, key: String) -> Result<Option<String>, RemoteError> {
        Ok(CallContext::current().metadata(&key).map(str::to_owned))
    }

    async fn rethrow(&self, class: String) -> Result<(), Thrown> {
        Err(serde_json::from_value(class.into()).unwrap())
    }
}

/// Checks the answers of the Java implementation.
pub(super) async fn check(modern: &dyn Modern) {
    assert_eq!(modern.sample().await, Ok(sample()));
    assert_eq!(modern.is_sample(sample()).await, Ok(true));
    for shift in 0..40 {
        let at = DateTime::from_timestamp(-(1 << shift), 1 << (shift % 30)).unwrap();
        let diary = Diary {
            instant: at,
            local: at.naive_utc(),
            clock: at.time(),
            ..sample()
        };
        assert_eq!(modern.echo(diary.clone()).await, Ok(diary));
    }
    assert_eq!(modern.other(Size::Large).await, Ok(Size::Small));
    let context = CallContext::new().with_metadata("tenant", "acme");
    let seen = context.scope(modern.attribute("tenant".into())).await;
    assert_eq!(seen, Ok(Some("acme".into())));
    let drifted = expect_error(modern.give().await, ErrorKind::Internal);
    assert_says!(drifted, "Modern$Drifted", "41 in Java", "uid = 42");
    // Java throws a subclass of `IllegalArgumentException`.
    assert_eq!(
        modern.rethrow("x".into()).await,
        Err(Thrown::IllegalArgumentException)
    );
}
