//! Checks the answers that a Rust client gets from the Java shop, over any protocol.

use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::json;
use wirebean::remote::ErrorKind;

use super::model::{Order, ShopError, Size, circle, date, line, sample};
use super::shop::Shop;
use crate::remote::lab::expect_error;

pub(super) async fn all(shop: &dyn Shop) {
    objects(shop).await;
    integers(shop).await;
    doubles(shop).await;
    narrow_types_and_dates(shop).await;
    texts(shop).await;
    overloads(shop).await;
    exceptions(shop).await;
}

/// Generates integers of every magnitude, because the encodings have a form for each.
fn any_integer() -> impl Strategy<Value = i64> {
    (any::<i64>(), 0..64).prop_map(|(number, shift)| number >> shift)
}

/// Generates doubles, many of them whole thousandths, for which Hessian has a short form.
fn any_double() -> impl Strategy<Value = f64> {
    prop_oneof![
        prop::num::f64::NORMAL,
        (1..100_000).prop_map(|thousandths| f64::from(thousandths) * 0.001)
    ]
}

prop_compose! {
    fn any_order()(
        name in any::<String>(),
        note in any::<Option<String>>(),
        tags in btree_set(".{0,5}", 0..9),
        names in btree_map(any::<i32>(), ".?", 0..9),
        id in any_integer(),
        price in any_double(),
        ratio in prop::num::f32::NORMAL,
        (small, tiny, rank, huge, uuid) in any::<(i16, i8, Option<i32>, i128, u128)>(),
        blob in any::<Vec<u8>>(),
        stamps in vec(any_integer(), 0..12),
        sizes in vec(prop_oneof![Just(Size::Small), Just(Size::Large)], 0..12),
        radii in vec(any_double(), 0..9),
    ) -> Order {
        Order {
            lines: stamps.iter().map(|count| line(&name, *count as i32)).collect(),
            shapes: radii.into_iter().map(circle).collect(),
            shorts: vec![small; sizes.len()],
            placed: date(id >> 19),
            total: rust_decimal::Decimal::new(id, sizes.len() as u32),
            uuid: uuid::Uuid::from_u128(uuid),
            name,
            note,
            tags,
            names,
            blob,
            stamps,
            sizes,
            price,
            ratio,
            small,
            tiny,
            rank,
            huge,
            ..sample()
        }
    }
}

async fn objects(shop: &dyn Shop) {
    assert_eq!(shop.sample().await, Ok(sample()));
    assert_eq!(shop.sample().await.unwrap().total.to_string(), "-1.50");
    assert_eq!(
        shop.is_sample(Order {
            only_in_rust: 5,
            ..sample()
        })
        .await,
        Ok(true)
    );
    let mut runner = TestRunner::default();
    for _ in 0..40 {
        let order = any_order().new_tree(&mut runner).unwrap().current();
        assert_eq!(shop.echo(order.clone()).await, Ok(order));
    }
    assert_eq!(
        shop.count(vec![line("a", 1)], vec![line("b", 2); 9]).await,
        Ok(19)
    );
    assert_eq!(shop.total([("a".into(), 3)].into()).await, Ok(3));
    assert_eq!(shop.sum(Vec::new()).await, Ok(0));
    let anything = json!({ "list": [null, true, 1, 1_u64 << 40, 0.5, "text", [], {}] });
    assert_eq!(shop.any(anything.clone()).await, Ok(anything));
}

/// Checks the integers on both sides of each boundary between two encodings.
async fn integers(shop: &dyn Shop) {
    for shift in [0, 3, 4, 7, 11, 15, 18, 31, 62] {
        for number in [
            (1 << shift) - 1,
            1 << shift,
            -(1_i64 << shift),
            -(1 << shift) - 1,
            47,
            48,
            i64::MIN,
        ] {
            assert_eq!(
                shop.digits_of(number as i32, number).await,
                Ok(format!("{} {number}", number as i32))
            );
            assert_eq!(
                shop.from_digits(vec![number.to_string()]).await,
                Ok(vec![number])
            );
        }
    }
}

async fn doubles(shop: &dyn Shop) {
    let wholes = [
        0.0, 1.0, -1.0, 127.0, 128.0, -128.0, -129.0, 32_767.0, 32_768.0, -32_769.0,
    ];
    let others = [
        0.001 * 9.0,
        0.009,
        12.25,
        1e300,
        5e-324,
        f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
    ];
    for number in wholes.into_iter().chain(others) {
        let bits = number.to_bits().cast_signed();
        assert_eq!(shop.bits_of(number).await, Ok(bits), "{number}");
        assert_eq!(
            shop.from_bits(bits).await.map(f64::to_bits),
            Ok(number.to_bits()),
            "{number}"
        );
    }
    assert_eq!(shop.bits_of(-0.0).await, Ok(i64::MIN));
}

async fn narrow_types_and_dates(shop: &dyn Shop) {
    assert_eq!(shop.narrow(-2, 3, 1.1, 'é').await.unwrap(), "-2 3 1.1 é");
    assert_says!(
        expect_error(
            shop.narrow(0, 0, 0.0, '😀').await,
            ErrorKind::InvalidArgument
        ),
        "`grade`",
        "range"
    );
    for millis in [0, 1, -1, 60_000, -60_000, 60_000 << 31, -62_135_769_600_000] {
        assert_eq!(shop.millis_of(date(millis)).await, Ok(millis));
        assert_eq!(shop.from_millis(millis).await, Ok(date(millis)));
    }
}

async fn texts(shop: &dyn Shop) {
    for length in [
        0, 29, 30, 1021, 1022, 32_764, 32_765, 32_767, 65_533, 70_000,
    ] {
        let text = "x".repeat(length) + "😀";
        let units: Vec<u16> = text.encode_utf16().collect();
        assert!(
            shop.units_of(text.clone()).await.unwrap() == units,
            "{length}"
        );
        assert!(shop.from_units(units).await.unwrap() == text, "{length}");
    }
    assert_eq!(
        shop.from_units(vec![0xd83d, 97, 0, 0xde00]).await.unwrap(),
        "\u{fffd}a\0\u{fffd}"
    );
    for length in [0, 15, 16, 1023, 1024, 8189, 8190, 32_768, 32_769, 100_000] {
        let bytes = (0..length).map(|position| (position % 251) as u8);
        let reversed = shop.reverse(bytes.clone().collect()).await.unwrap();
        assert!(reversed.into_iter().eq(bytes.rev()), "{length}");
    }
}

async fn overloads(shop: &dyn Shop) {
    assert_eq!(shop.kind().await.unwrap(), "nothing");
    assert_eq!(shop.kind_of_pair(vec![1], date(0)).await.unwrap(), "pair");
    assert_eq!(shop.kind_of_int(1).await.unwrap(), "int");
    assert_eq!(shop.kind_of_long(1).await.unwrap(), "long");
    assert_eq!(shop.kind_of_text("1".into()).await.unwrap(), "text");
    assert_eq!(shop.kind_of_line(line("a", 1)).await.unwrap(), "line");
    expect_error(shop.restricted().await, ErrorKind::NotFound);
}

async fn exceptions(shop: &dyn Shop) {
    assert_eq!(shop.fail("not at all".into()).await, Ok(()));
    let expected = [
        (
            "stock",
            ShopError::OutOfStock {
                sku: "bolt".into(),
                left: 2,
            },
        ),
        ("closed", ShopError::Closed),
        ("state", ShopError::State("a<b".into())),
        (
            "other",
            wirebean::RemoteError::application("java.lang.UnsupportedOperationException", "a<b")
                .into(),
        ),
    ];
    for (how, error) in expected {
        assert_eq!(shop.fail(how.into()).await, Err(error));
    }
}
