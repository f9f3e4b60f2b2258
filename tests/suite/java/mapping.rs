//! The mapping between Rust types and Java types, tested without a JVM.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::IpAddr;
use std::time::Duration;

use bigdecimal::BigDecimal;
use chrono::{DateTime, NaiveDate, Utc};
use wirebean::prelude::*;
use wirebean::remote::{ErrorKind, local_addr};

use super::model::{Line, Size, date, line};
use crate::remote::lab::expect_error;
use crate::support::{Log, empty_builder};

mod unmapped {
    use super::*;

    #[data]
    pub(super) struct Nameless {
        day: NaiveDate,
        #[java(type = "long[]")]
        wrong: Vec<String>,
        #[java(type = "List<")]
        garbled: Vec<String>,
        #[serde(with = "chrono::serde::ts_seconds")]
        custom: DateTime<Utc>,
        #[serde(flatten)]
        rest: HashMap<String, String>,
    }

    #[derive(serde::Serialize, serde::Deserialize)]
    pub(super) struct Plain;

    #[data]
    pub(super) enum Color {
        Red,
    }

    #[data]
    pub(super) enum Choice {
        Anonymous {
            size: i32,
        },
        #[java(class = "a.Pair")]
        Pair(i32, i32),
    }

    #[data]
    #[serde(untagged)]
    pub(super) enum Either {
        Number(i32),
    }

    #[data]
    pub(super) struct Nested(Vec<Nested>);

    #[service]
    pub(super) trait Unmapped {
        async fn first(
            &self,
            nameless: Nameless,
            plain: Plain,
            color: Color,
        ) -> Result<Choice, RemoteError> {
            let _ = (nameless, plain, color);
            Ok(Choice::Pair(1, 2))
        }

        async fn second(&self, _either: Either) -> Result<Nested, RemoteError> {
            Ok(Nested(Vec::new()))
        }

        async fn twin(&self, _number: u32) -> Result<(), RemoteError> {
            Ok(())
        }

        #[java(name = "twin")]
        async fn other_twin(&self, _number: i64) -> Result<(), RemoteError> {
            Ok(())
        }
    }

    #[derive(Component)]
    struct Implementation;

    #[remote]
    impl Unmapped for Implementation {}

    #[test]
    fn what_cannot_be_mapped_is_reported_with_its_place_and_remedy() {
        let named = app!().config_str("remote.exports.Unmapped.protocols = ['hessian']");
        assert_text!("unmapped", named.check().unwrap_err());
        let client = empty_builder().set("remote.clients.Unmapped.url", "burlap+http://host/path");
        assert_says!(
            client.check().unwrap_err(),
            "cannot carry `Unmapped`",
            "`Nameless.day`"
        );

        let log = Log::capture();
        let listed =
            app!().config_str("remote = { protocols = ['hessian'], listen.http = '127.0.0.1:0' }");
        listed.check().unwrap();
        assert_says!(
            log.text(),
            "`Unmapped` is not served over `hessian`",
            "`Nameless.day`"
        );
    }
}

#[data]
#[derive(Debug, Clone, PartialEq)]
#[serde(tag = "type")]
enum Internal {
    #[java(class = "a.Named")]
    Named {
        size: Size,
        bytes: Vec<u8>,
    },
    Line(Line),
    #[java(class = "a.Empty")]
    Empty,
}

#[data]
#[derive(Debug, Clone, PartialEq)]
#[serde(tag = "type", content = "value")]
enum Adjacent {
    #[java(class = "a.Named")]
    Named {
        inner: Internal,
    },
    Line(Line),
    #[java(class = "a.Empty")]
    Empty,
}

#[data]
#[derive(Debug, Clone, PartialEq)]
struct Id(#[java(type = "int")] u64);

#[data(java = "a.Page")]
#[derive(Debug, Clone, PartialEq)]
struct Page<T> {
    first: T,
    next: Option<Box<Page<T>>>,
}

#[data(java = "a.Odd")]
#[derive(Debug, Clone, PartialEq)]
struct Odd {
    tagged: Vec<Adjacent>,
    id: Id,
    large: u64,
    page: Page<i16>,
    pair: (String, Option<u8>),
    fixed: [u8; 3],
    #[java(type = "byte[]")]
    signed: Vec<i8>,
    address: IpAddr,
    decimal: BigDecimal,
    #[java(type = "String")]
    size: Size,
    #[java(type = "long")]
    pause: Duration,
    #[java(type = "java.sql.Date")]
    day: NaiveDate,
    #[java(type = "String")]
    day_as_text: NaiveDate,
    #[serde(with = "chrono::serde::ts_milliseconds")]
    #[java(type = "Date")]
    custom: DateTime<Utc>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    sparse: BTreeMap<(i32, i32), bool>,
    #[serde(skip)]
    skipped: i32,
    #[cfg(any())]
    absent: Unknown,
    failure: RemoteError,
}

/// The class of `Line`, as another version of the program declares it.
#[data(java = "com.shop.Model$Line")]
#[derive(Debug, PartialEq)]
struct NewLine {
    #[serde(alias = "sku")]
    article: String,
    ratio: f64,
    note: Option<String>,
    #[serde(default = "three")]
    boxes: i32,
}

fn three() -> i32 {
    3
}

#[data(java = "com.shop.Model$Line")]
#[derive(Debug)]
struct StrictLine {
    owner: String,
}

#[data(java = "com.shop.Model$Size")]
#[derive(Debug)]
enum FewSizes {
    Tiny,
}

#[service]
trait Mirror {
    async fn odd(&self, odd: Odd) -> Result<Odd, RemoteError> {
        Ok(odd)
    }

    async fn line(&self, _extra: Option<i32>) -> Result<Line, RemoteError> {
        Ok(line("bolt", -1))
    }

    async fn strict_line(&self) -> Result<Line, RemoteError> {
        self.line(None).await
    }

    async fn size(&self) -> Result<Size, RemoteError> {
        Ok(Size::Large)
    }

    async fn decimal(&self) -> Result<BigDecimal, RemoteError> {
        Ok("0.123456789012345678901234567890123".parse().unwrap())
    }

    async fn counts(&self) -> Result<Vec<i32>, RemoteError> {
        Ok(vec![2, 1, 2])
    }

    async fn rank(&self) -> Result<Option<i32>, RemoteError> {
        Ok(None)
    }
}

#[service(name = "Mirror")]
trait OtherMirror {
    async fn line(&self) -> Result<NewLine, RemoteError>;
    async fn strict_line(&self) -> Result<StrictLine, RemoteError>;
    async fn size(&self) -> Result<FewSizes, RemoteError>;
    async fn decimal(&self) -> Result<rust_decimal::Decimal, RemoteError>;
    async fn counts(&self) -> Result<BTreeSet<i64>, RemoteError>;
    async fn rank(&self) -> Result<i32, RemoteError>;
}

#[derive(Component)]
struct Glass;

#[remote]
impl Mirror for Glass {}

async fn pair() -> (Container, Container) {
    let server =
        app!().config_str("remote = { protocols = ['hessian'], listen.http = '127.0.0.1:0' }");
    let server = server.start().await.unwrap();
    let url = format!(
        "hessian+http://{}/hessian/Mirror",
        local_addr(&server, "http").unwrap()
    );
    let client = empty_builder().set("remote.clients.Mirror.url", &url);
    (server, client.start().await.unwrap())
}

fn two_pages() -> Page<i16> {
    let last = Page {
        first: 2,
        next: None,
    };
    Page {
        first: 1,
        next: Some(last.into()),
    }
}

fn odd() -> Odd {
    let day = NaiveDate::from_ymd_opt(1969, 7, 20).unwrap();
    let inner = [
        Internal::Named {
            size: Size::Small,
            bytes: vec![200],
        },
        Internal::Line(line("a", 1)),
        Internal::Empty,
    ];
    let tagged = inner.map(|inner| Adjacent::Named { inner });
    Odd {
        tagged: [
            &tagged[..],
            &[Adjacent::Line(line("b", 2)), Adjacent::Empty],
        ]
        .concat(),
        id: Id(7),
        large: i64::MAX as u64,
        page: two_pages(),
        pair: ("a".into(), Some(255)),
        fixed: [1, 128, 255],
        signed: vec![-1, 1],
        address: "::1".parse().unwrap(),
        decimal: "1.5e-300".parse().unwrap(),
        size: Size::Large,
        pause: Duration::from_millis(1500),
        day,
        day_as_text: day,
        custom: date(-5),
        sparse: BTreeMap::new(),
        skipped: 0,
        failure: RemoteError::application("a.B", "text"),
    }
}

#[tokio::test]
async fn less_common_serde_representations_round_trip() {
    let (_server, client) = pair().await;
    let mirror = client.get::<dyn Mirror>().unwrap();
    for odd in [
        odd(),
        Odd {
            sparse: [((1, 2), true)].into(),
            ..odd()
        },
    ] {
        assert_eq!(mirror.odd(odd.clone()).await, Ok(odd));
    }
    for (odd, field) in [
        (
            Odd {
                large: u64::MAX,
                ..odd()
            },
            "`large`",
        ),
        (
            Odd {
                id: Id(1 << 31),
                ..odd()
            },
            "`id`",
        ),
    ] {
        assert_says!(
            expect_error(mirror.odd(odd).await, ErrorKind::InvalidArgument),
            field,
            "out of the range"
        );
    }
}

#[tokio::test]
async fn a_member_that_only_one_side_knows_is_skipped_defaulted_or_reported() {
    let (_server, client) = pair().await;
    let mirror = client.get::<dyn OtherMirror>().unwrap();
    let missing = mirror.strict_line().await;
    assert_says!(
        expect_error(missing, ErrorKind::Internal),
        "`owner`",
        "missing",
        "`Option`"
    );
    assert_says!(
        expect_error(mirror.size().await, ErrorKind::Internal),
        "`LARGE`",
        "`FewSizes`"
    );
    assert_says!(
        expect_error(mirror.decimal().await, ErrorKind::Internal),
        "more digits"
    );
    let expected = NewLine {
        article: "bolt".into(),
        ratio: 0.0,
        note: None,
        boxes: 3,
    };
    assert_eq!(mirror.line().await, Ok(expected));
}

#[tokio::test]
async fn a_reply_is_coerced_as_in_java_but_null_is_not_a_number() {
    let (_server, client) = pair().await;
    let mirror = client.get::<dyn OtherMirror>().unwrap();
    assert_eq!(mirror.counts().await, Ok(BTreeSet::from([1, 2])));
    assert_says!(
        expect_error(mirror.rank().await, ErrorKind::Internal),
        "null",
        "`Option`"
    );
}
