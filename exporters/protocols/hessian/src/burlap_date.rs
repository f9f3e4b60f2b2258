//! Burlap's dates. Java writes them with its `GregorianCalendar`, which is Julian before 1582.

use chrono::{DateTime, Datelike, NaiveDate};

const DAY: i64 = 86_400_000;
/// The Julian day number of 1970-01-01.
const EPOCH: i64 = 2_440_588;
/// That of 1582-10-15, the first Gregorian day.
const REFORM: i64 = 2_299_161;

/// None outside the years 1 to 9999.
pub(crate) fn write(millis: i64) -> Option<String> {
    let (number, time) = (millis.div_euclid(DAY) + EPOCH, millis.rem_euclid(DAY));
    let (year, month, day) = if number < REFORM {
        julian_date(number)
    } else {
        let date = DateTime::from_timestamp_millis(millis)?;
        (date.year().into(), date.month().into(), date.day().into())
    };
    let (hour, minute, second) = (time / 3_600_000, time / 60_000 % 60, time / 1000 % 60);
    (1..=9999).contains(&year).then(|| {
        format!(
            "{year:04}{month:02}{day:02}T{hour:02}{minute:02}{second:02}.{:03}Z",
            time % 1000
        )
    })
}

/// Milliseconds since 1970. As in Java, the fraction is a count of them: `.5` is five.
pub(crate) fn read(text: &str) -> Option<i64> {
    let text = text.strip_suffix('Z').unwrap_or(text);
    let (whole, millis) = text.split_once('.').unwrap_or((text, "0"));
    if whole.len() != 15 || whole.get(8..9) != Some("T") {
        return None;
    }
    let part = |start: usize, length: usize| whole.get(start..start + length)?.parse::<u16>().ok();
    let (year, month, day) = (part(0, 4)?, part(4, 2)?, part(6, 2)?);
    let midnight = if (year, month, day) < (1582, 10, 15) {
        (julian_number(year.into(), month.into(), day.into()) - EPOCH) * DAY
    } else {
        let date = NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())?;
        date.and_hms_opt(0, 0, 0)?.and_utc().timestamp_millis()
    };
    let [hour, minute, second] = [part(9, 2)?, part(11, 2)?, part(13, 2)?].map(i64::from);
    Some(
        midnight
            + ((hour * 60 + minute) * 60 + second) * 1000
            + i64::from(millis.parse::<u16>().ok()?),
    )
}

/// Both of these count years from March of 4801 BC, which puts the leap day last.
fn julian_number(year: i64, month: i64, day: i64) -> i64 {
    let is_early = i64::from(month < 3);
    let (years, months) = (year + 4800 - is_early, month + 12 * is_early - 3);
    day + (153 * months + 2) / 5 + 365 * years + years / 4 - 32_083
}

fn julian_date(number: i64) -> (i64, i64, i64) {
    let days = number + 32_082;
    let years = (4 * days + 3) / 1461;
    let in_year = days - 1461 * years / 4;
    let months = (5 * in_year + 2) / 153;
    let day = in_year - (153 * months + 2) / 5 + 1;
    (
        years - 4800 + months / 10,
        months + 3 - 12 * (months / 10),
        day,
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_fraction_is_optional_and_is_a_count() {
        assert_eq!(
            ["19700101T000100Z", "19700101T000100.5Z"].map(read),
            [Some(60_000), Some(60_005)]
        );
        assert_eq!([i64::MIN, i64::MAX].map(write), [None, None]);
    }

    proptest! {
        #[test]
        fn a_date_reads_back(millis in -62_135_769_600_000..253_402_300_800_000_i64) {
            prop_assert_eq!(read(&write(millis).unwrap()), Some(millis));
        }

        #[test]
        fn no_text_is_a_panic(text in "[0-9é+]{7,8}T[0-9é]{5,6}(\\.[0-9]{0,7})?Z?") {
            prop_assert!(read(&text).is_none() || text.is_ascii());
        }
    }
}
