//! Burlap's dates, which are written as in `19700101T000100.000Z`.
//!
//! Java formats them with its `GregorianCalendar`, which uses the Julian calendar for dates before
//! 15 October 1582. This module does the same.

use std::ops::Range;

use chrono::{DateTime, Datelike, NaiveDate};

const MILLIS_PER_DAY: i64 = 86_400_000;
/// The Julian day number of 1970-01-01.
const UNIX_EPOCH_DAY: i64 = 2_440_588;
/// The Julian day number of 1582-10-15, the first day of the Gregorian calendar.
const FIRST_GREGORIAN_DAY: i64 = 2_299_161;

/// A date in either the Julian or the Gregorian calendar.
struct CalendarDate {
    year: i64,
    month: i64,
    day: i64,
}

/// Formats a time given in milliseconds since 1970. Returns `None` outside the years 1 to 9999.
pub(crate) fn write(millis: i64) -> Option<String> {
    let day_number = millis.div_euclid(MILLIS_PER_DAY) + UNIX_EPOCH_DAY;
    let CalendarDate { year, month, day } = if day_number < FIRST_GREGORIAN_DAY {
        julian_date(day_number)
    } else {
        let date = DateTime::from_timestamp_millis(millis)?;
        CalendarDate {
            year: date.year().into(),
            month: date.month().into(),
            day: date.day().into(),
        }
    };
    if !(1..=9999).contains(&year) {
        return None;
    }

    let millis_of_day = millis.rem_euclid(MILLIS_PER_DAY);
    let hour = millis_of_day / 3_600_000;
    let minute = millis_of_day / 60_000 % 60;
    let second = millis_of_day / 1000 % 60;
    let fraction = millis_of_day % 1000;
    Some(format!(
        "{year:04}{month:02}{day:02}T{hour:02}{minute:02}{second:02}.{fraction:03}Z"
    ))
}

/// Parses a date into milliseconds since 1970.
///
/// As in Java, the digits after the point are a count of milliseconds, so `.5` means 5 ms.
pub(crate) fn read(text: &str) -> Option<i64> {
    let text = text.strip_suffix('Z').unwrap_or(text);
    let (date_time, fraction) = text.split_once('.').unwrap_or((text, "0"));
    if date_time.len() != 15 || date_time.get(8..9) != Some("T") {
        return None;
    }
    let number_at = |range: Range<usize>| date_time.get(range)?.parse::<u16>().ok();

    let year = number_at(0..4)?;
    let month = number_at(4..6)?;
    let day = number_at(6..8)?;
    let midnight = if (year, month, day) < (1582, 10, 15) {
        let day_number = julian_day_number(year.into(), month.into(), day.into());
        (day_number - UNIX_EPOCH_DAY) * MILLIS_PER_DAY
    } else {
        let date = NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())?;
        date.and_hms_opt(0, 0, 0)?.and_utc().timestamp_millis()
    };

    let hour = i64::from(number_at(9..11)?);
    let minute = i64::from(number_at(11..13)?);
    let second = i64::from(number_at(13..15)?);
    let millis = i64::from(fraction.parse::<u16>().ok()?);
    Some(midnight + ((hour * 60 + minute) * 60 + second) * 1000 + millis)
}

/// Returns the Julian day number of a date in the Julian calendar.
///
/// The formula counts years from March of 4801 BC, so that the leap day is the last day of a year.
fn julian_day_number(year: i64, month: i64, day: i64) -> i64 {
    let is_before_march = i64::from(month < 3);
    let years = year + 4800 - is_before_march;
    let months = month + 12 * is_before_march - 3;
    day + (153 * months + 2) / 5 + 365 * years + years / 4 - 32_083
}

/// Converts a Julian day number to a date in the Julian calendar. This is the inverse of
/// [`julian_day_number`], and counts years in the same way.
fn julian_date(day_number: i64) -> CalendarDate {
    let days = day_number + 32_082;
    let years = (4 * days + 3) / 1461;
    let day_of_year = days - 1461 * years / 4;
    let months = (5 * day_of_year + 2) / 153;
    CalendarDate {
        year: years - 4800 + months / 10,
        month: months + 3 - 12 * (months / 10),
        day: day_of_year - (153 * months + 2) / 5 + 1,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_fraction_is_an_optional_count_of_milliseconds() {
        assert_eq!(
            ["19700101T000100Z", "19700101T000100.5Z"].map(read),
            [Some(60_000), Some(60_005)]
        );
    }

    #[test]
    fn a_date_out_of_range_is_not_written() {
        assert_eq!([i64::MIN, i64::MAX].map(write), [None, None]);
    }

    proptest! {
        #[test]
        fn a_date_reads_back(millis in -62_135_769_600_000..253_402_300_800_000_i64) {
            prop_assert_eq!(read(&write(millis).unwrap()), Some(millis));
        }

        #[test]
        fn text_that_is_not_ascii_is_rejected_without_a_panic(
            text in "[0-9é+]{7,8}T[0-9é]{5,6}(\\.[0-9]{0,7})?Z?",
        ) {
            prop_assert!(read(&text).is_none() || text.is_ascii());
        }
    }
}
