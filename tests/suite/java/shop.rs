//! The service traits that match the Java programs' interfaces, and their implementations in Rust.

#![allow(clippy::wrong_self_convention)]

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use chrono::{DateTime, Utc};
use serde_json::Value;
use wirebean::ContainerBuilder;
use wirebean::prelude::*;

use super::model::{Line, Order, ShopError, date, sample};

type Outcome<T> = Result<T, RemoteError>;

/// Defines the user that the Java programs log in as.
pub(crate) const USERS: &str = "security.users.till = { password = 'secret', roles = ['clerk'] }";

#[service(java = "com.shop.RemoteShop")]
pub(crate) trait Shop {
    async fn echo(&self, order: Order) -> Outcome<Order>;
    async fn sample(&self) -> Outcome<Order>;
    async fn is_sample(&self, order: Order) -> Outcome<bool>;
    async fn bits_of(&self, number: f64) -> Outcome<i64>;
    async fn from_bits(&self, bits: i64) -> Outcome<f64>;
    #[java(returns = "int[]")]
    async fn units_of(&self, text: String) -> Outcome<Vec<u16>>;
    async fn from_units(&self, #[java(type = "int[]")] units: Vec<u16>) -> Outcome<String>;
    async fn millis_of(&self, date: DateTime<Utc>) -> Outcome<i64>;
    async fn from_millis(&self, millis: i64) -> Outcome<DateTime<Utc>>;
    async fn digits_of(&self, small: i32, large: i64) -> Outcome<String>;
    #[java(returns = "long[]")]
    async fn from_digits(&self, digits: Vec<String>) -> Outcome<Vec<i64>>;
    async fn reverse(&self, bytes: Vec<u8>) -> Outcome<Vec<u8>>;
    async fn narrow(&self, small: i16, tiny: i8, ratio: f32, grade: char) -> Outcome<String>;
    async fn sum(&self, #[java(type = "Collection")] numbers: Vec<i32>) -> Outcome<i32>;
    async fn total(&self, counts: HashMap<String, i32>) -> Outcome<i32>;
    async fn count(&self, first: Vec<Line>, second: Vec<Line>) -> Outcome<i32>;
    async fn any(&self, value: Value) -> Outcome<Value>;
    async fn kind(&self) -> Outcome<String>;
    #[java(name = "kind")]
    async fn kind_of_int(&self, number: i32) -> Outcome<String>;
    #[java(name = "kind")]
    async fn kind_of_long(&self, number: i64) -> Outcome<String>;
    #[java(name = "kind")]
    async fn kind_of_text(&self, text: String) -> Outcome<String>;
    #[java(name = "kind")]
    async fn kind_of_line(&self, line: Line) -> Outcome<String>;
    #[java(name = "kind")]
    async fn kind_of_pair(
        &self,
        #[java(type = "int[]")] numbers: Vec<i32>,
        date: DateTime<Utc>,
    ) -> Outcome<String>;
    async fn fail(&self, how: String) -> Result<(), ShopError>;
    /// The Java interface does not have this method.
    #[roles("admin")]
    async fn restricted(&self) -> Outcome<()>;
}

#[service]
pub(crate) trait Legacy {
    #[java(returns = "Calendar")]
    async fn day_after(&self, #[java(type = "Calendar")] day: SystemTime) -> Outcome<SystemTime>;
    #[java(returns = "Locale")]
    async fn same_locale(&self, #[java(type = "Locale")] locale: String) -> Outcome<String>;
}

#[derive(Component)]
struct RustShop;

pub(crate) fn server(toml: &str) -> ContainerBuilder {
    app!().config_str(toml)
}

#[remote]
impl Shop for RustShop {
    async fn echo(&self, order: Order) -> Outcome<Order> {
        Ok(order)
    }

    async fn sample(&self) -> Outcome<Order> {
        Ok(sample())
    }

    async fn is_sample(&self, order: Order) -> Outcome<bool> {
        assert_eq!(order, sample());
        Ok(true)
    }

    async fn bits_of(&self, number: f64) -> Outcome<i64> {
        Ok(number.to_bits().cast_signed())
    }

    async fn from_bits(&self, bits: i64) -> Outcome<f64> {
        Ok(f64::from_bits(bits.cast_unsigned()))
    }

    async fn units_of(&self, text: String) -> Outcome<Vec<u16>> {
        Ok(text.encode_utf16().collect())
    }

    async fn from_units(&self, units: Vec<u16>) -> Outcome<String> {
        Ok(String::from_utf16(&units).unwrap())
    }

    async fn millis_of(&self, date: DateTime<Utc>) -> Outcome<i64> {
        Ok(date.timestamp_millis())
    }

    async fn from_millis(&self, millis: i64) -> Outcome<DateTime<Utc>> {
        Ok(date(millis))
    }

    async fn digits_of(&self, small: i32, large: i64) -> Outcome<String> {
        Ok(format!("{small} {large}"))
    }

    async fn from_digits(&self, digits: Vec<String>) -> Outcome<Vec<i64>> {
        Ok(digits.iter().map(|text| text.parse().unwrap()).collect())
    }

    async fn reverse(&self, bytes: Vec<u8>) -> Outcome<Vec<u8>> {
        Ok(bytes.into_iter().rev().collect())
    }

    async fn narrow(&self, small: i16, tiny: i8, ratio: f32, grade: char) -> Outcome<String> {
        Ok(format!("{small} {tiny} {ratio} {grade}"))
    }

    async fn sum(&self, numbers: Vec<i32>) -> Outcome<i32> {
        Ok(numbers.iter().sum())
    }

    async fn total(&self, counts: HashMap<String, i32>) -> Outcome<i32> {
        Ok(counts.values().sum())
    }

    async fn count(&self, first: Vec<Line>, second: Vec<Line>) -> Outcome<i32> {
        Ok(first.iter().chain(&second).map(|line| line.count).sum())
    }

    async fn any(&self, value: Value) -> Outcome<Value> {
        Ok(value)
    }

    async fn kind(&self) -> Outcome<String> {
        Ok("nothing".into())
    }

    async fn kind_of_int(&self, _number: i32) -> Outcome<String> {
        Ok("int".into())
    }

    async fn kind_of_long(&self, _number: i64) -> Outcome<String> {
        Ok("long".into())
    }

    async fn kind_of_text(&self, _text: String) -> Outcome<String> {
        Ok("text".into())
    }

    async fn kind_of_line(&self, _line: Line) -> Outcome<String> {
        Ok("line".into())
    }

    async fn kind_of_pair(&self, _numbers: Vec<i32>, _date: DateTime<Utc>) -> Outcome<String> {
        Ok("pair".into())
    }

    async fn fail(&self, how: String) -> Result<(), ShopError> {
        Err(match how.as_str() {
            "stock" => ShopError::OutOfStock {
                sku: "bolt".into(),
                left: 2,
            },
            "closed" => ShopError::Closed,
            "state" => ShopError::State("a<b".into()),
            "other" => ShopError::Other("a<b".into()),
            _ => return Ok(()),
        })
    }

    async fn restricted(&self) -> Outcome<()> {
        Ok(())
    }
}

#[remote]
impl Legacy for RustShop {
    async fn day_after(&self, day: SystemTime) -> Outcome<SystemTime> {
        Ok(day + Duration::from_hours(24))
    }

    async fn same_locale(&self, locale: String) -> Outcome<String> {
        Ok(locale)
    }
}
