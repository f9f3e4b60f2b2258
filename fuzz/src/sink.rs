//! The services and the management bean that the inputs call. They accept many types of value and
//! return them, so that an input exercises both decoding and encoding.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use wirebean::dwr::FileTransfer;
use wirebean::prelude::*;

#[data(java = "fuzz.Size")]
#[derive(Debug, Clone, Copy)]
pub enum Size {
    Small,
    Large,
}

#[data]
#[derive(Debug, Clone)]
pub enum Shape {
    #[java(class = "fuzz.Circle", uid = 1)]
    Circle { radius: f32 },
    #[java(class = "fuzz.Group", uid = 1)]
    Group { members: Vec<Shape> },
}

/// A record with one field for each kind of type that the protocols support.
#[data(java = "fuzz.Parcel", uid = 1)]
#[derive(Debug, Clone)]
pub struct Parcel {
    flag: bool,
    letter: char,
    small: i8,
    unsigned: u64,
    huge: i128,
    ratio: f64,
    text: String,
    bytes: Vec<u8>,
    #[java(type = "long[]")]
    numbers: Vec<i64>,
    tags: BTreeSet<String>,
    sizes: BTreeMap<i32, Size>,
    pair: (i16, String),
    shape: Shape,
    sent: SystemTime,
    due: chrono::DateTime<chrono::Utc>,
    #[java(type = "long")]
    takes: Duration,
    price: rust_decimal::Decimal,
    id: uuid::Uuid,
    inner: Option<Box<Parcel>>,
}

impl Parcel {
    pub fn sample(inner: Option<Self>) -> Self {
        Self {
            flag: true,
            letter: 'é',
            small: -3,
            unsigned: 1 << 40,
            huge: -1 << 100,
            ratio: 0.25,
            text: "a <b> 😀".to_owned(),
            bytes: vec![0, 255],
            numbers: vec![1, -70_000],
            tags: ["red".to_owned()].into(),
            sizes: [(1, Size::Small), (2, Size::Large)].into(),
            pair: (7, String::new()),
            shape: Shape::Group {
                members: vec![Shape::Circle { radius: 1.5 }],
            },
            sent: SystemTime::UNIX_EPOCH + Duration::from_secs(1 << 30),
            due: chrono::DateTime::UNIX_EPOCH,
            takes: Duration::from_secs(2),
            price: rust_decimal::Decimal::new(1999, 2),
            id: uuid::Uuid::from_u128(5),
            inner: inner.map(Box::new),
        }
    }
}

#[service(java = "fuzz.Sink")]
pub trait Sink {
    async fn parcel(&self, parcel: Parcel) -> Result<Parcel, RemoteError>;
    async fn anything(&self, value: Value) -> Result<Value, RemoteError>;
    async fn refuse(&self, code: i32, reason: Option<String>) -> Result<(), RemoteError>;
}

/// A service whose types only some of the protocols support.
#[service]
pub trait Extras {
    async fn times(
        &self,
        day: chrono::NaiveDate,
        at: chrono::NaiveDateTime,
        long: Duration,
    ) -> Result<String, RemoteError>;
}

/// A service that receives uploads, which only DWR supports.
#[service]
trait Files {
    async fn name(&self, file: FileTransfer) -> Result<String, RemoteError>;
}

#[derive(Component)]
struct Drain {
    #[init(Mutex::new(json!({"a/b": [1, {"c": null}], "d": "e"})))]
    tree: Mutex<Value>,
}

#[remote]
impl Sink for Drain {
    async fn parcel(&self, parcel: Parcel) -> Result<Parcel, RemoteError> {
        Ok(parcel)
    }

    async fn anything(&self, value: Value) -> Result<Value, RemoteError> {
        Ok(value)
    }

    async fn refuse(&self, code: i32, reason: Option<String>) -> Result<(), RemoteError> {
        Err(RemoteError::application(
            code.to_string(),
            reason.unwrap_or_default(),
        ))
    }
}

#[remote]
impl Extras for Drain {
    async fn times(
        &self,
        day: chrono::NaiveDate,
        at: chrono::NaiveDateTime,
        long: Duration,
    ) -> Result<String, RemoteError> {
        Ok(format!("{day} {at} {long:?}"))
    }
}

#[remote(protocols(dwr))]
impl Files for Drain {
    async fn name(&self, file: FileTransfer) -> Result<String, RemoteError> {
        Ok(format!("{file:?}"))
    }
}

#[managed(name = "fuzz:type=Drain")]
impl Drain {
    #[attribute]
    async fn tree(&self) -> Value {
        self.tree.lock().unwrap().clone()
    }

    /// Discards the value, so that one input cannot affect the next.
    #[attribute]
    async fn set_tree(&self, _tree: Value) {}

    #[operation]
    async fn take(&self, number: u8, words: Vec<String>, shape: Option<Shape>) -> String {
        format!("{number} {words:?} {shape:?}")
    }
}
