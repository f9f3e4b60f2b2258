//! The shapes of other crates' types. Each crate is behind the Cargo feature of the same name.

#[cfg(feature = "chrono")]
crate::standard::shaped! {
    [Zone: chrono::TimeZone] for chrono::DateTime<Zone> => crate::Shape::Time(crate::Time::Instant);
    for chrono::NaiveDate => crate::Shape::Time(crate::Time::Date);
    for chrono::NaiveTime => crate::Shape::Time(crate::Time::Clock);
    for chrono::NaiveDateTime => crate::Shape::Time(crate::Time::Local);
}

#[cfg(feature = "jiff")]
crate::standard::shaped! {
    for jiff::Timestamp => crate::Shape::Time(crate::Time::Instant);
    for jiff::Zoned => crate::Shape::Time(crate::Time::Zoned);
    for jiff::civil::Date => crate::Shape::Time(crate::Time::Date);
    for jiff::civil::Time => crate::Shape::Time(crate::Time::Clock);
    for jiff::civil::DateTime => crate::Shape::Time(crate::Time::Local);
}

#[cfg(feature = "uuid")]
crate::standard::shaped! {
    for uuid::Uuid => crate::Shape::Uuid;
}

#[cfg(feature = "bigdecimal")]
crate::standard::shaped! {
    for bigdecimal::BigDecimal => crate::Shape::Decimal(|_| true);
}

#[cfg(feature = "rust_decimal")]
crate::standard::shaped! {
    // `rust_decimal` silently rounds a number that has too many digits, so check for an exact fit.
    for rust_decimal::Decimal => crate::Shape::Decimal(|text| {
        let (digits, _exponent) = text.split_once(['e', 'E']).unwrap_or((text, ""));
        rust_decimal::Decimal::from_str_exact(digits).is_ok()
    });
}
