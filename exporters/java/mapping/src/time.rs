//! Converts dates, times and durations between Java's classes and the text that serde uses.

use std::fmt;

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Offset, Utc};

/// The Java classes that hold only a point in time, with no offset or time zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum InstantClass {
    Date,
    SqlDate,
    Timestamp,
    Calendar,
    Instant,
}

/// The Java classes for dates, times, durations and time zones.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum TimeClass {
    Instant(InstantClass),
    OffsetDateTime,
    ZonedDateTime,
    LocalDate,
    LocalTime,
    LocalDateTime,
    Duration,
    Period,
    Zone,
}

impl TimeClass {
    /// Returns whether values of the class can be converted to points in time. Local dates and
    /// date-times count, because they are taken to be in UTC.
    pub(crate) fn is_moment(self) -> bool {
        !matches!(
            self,
            Self::LocalTime | Self::Duration | Self::Period | Self::Zone
        )
    }

    /// Returns the Java class that can hold any value of the Rust type without loss.
    pub(crate) fn of(time: wirebean_shape::Time) -> Self {
        match time {
            wirebean_shape::Time::Instant | wirebean_shape::Time::System => Self::OffsetDateTime,
            wirebean_shape::Time::Zoned => Self::ZonedDateTime,
            wirebean_shape::Time::Date => Self::LocalDate,
            wirebean_shape::Time::Clock => Self::LocalTime,
            wirebean_shape::Time::Local => Self::LocalDateTime,
            wirebean_shape::Time::Duration => Self::Duration,
        }
    }
}

/// A value of a [`TimeClass`].
///
/// `Display` writes ISO 8601, in a form that both chrono and jiff parse. The exception is `Zoned`,
/// which ends with its zone in brackets, as jiff's `Zoned` requires.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub enum Time {
    Instant(InstantClass, DateTime<Utc>),
    Offset(DateTime<FixedOffset>),
    Zoned(DateTime<FixedOffset>, Zone),
    Date(NaiveDate),
    Clock(NaiveTime),
    Local(NaiveDateTime),
    /// Seconds, and nanoseconds to add to them.
    Duration(i64, u32),
    /// Years, months and days.
    Period([i32; 3]),
    Zone(Zone),
}

/// A `java.time.ZoneId`.
#[derive(Debug, Clone, PartialEq)]
pub enum Zone {
    /// A fixed offset from UTC, such as `+01:00`.
    Offset(FixedOffset),
    /// A named region, such as `Europe/Paris`.
    Region(String),
}

impl Time {
    /// Creates an instant from milliseconds since the Unix epoch. Returns `None` if the instant is
    /// out of range, which means hundreds of thousands of years away.
    pub fn instant_from_millis(class: InstantClass, millis: i64) -> Option<Self> {
        Some(Self::Instant(
            class,
            DateTime::from_timestamp_millis(millis)?,
        ))
    }

    /// Creates a value of `class` from milliseconds, like [`from_seconds`](Self::from_seconds).
    pub(crate) fn from_millis(class: TimeClass, millis: i64) -> Option<Self> {
        let nanos = millis.rem_euclid(1000) as u32 * 1_000_000;
        Self::from_seconds(class, millis.div_euclid(1000), nanos)
    }

    /// Creates a value of `class` from the length of a duration or, for any other class, from the
    /// time since the Unix epoch.
    ///
    /// Returns `None` if the value is out of range, or if `class` is neither a duration nor a point
    /// in time.
    pub fn from_seconds(class: TimeClass, seconds: i64, nanos: u32) -> Option<Self> {
        if nanos >= 1_000_000_000 {
            return None;
        }
        if class == TimeClass::Duration {
            return Some(Self::Duration(seconds, nanos));
        }
        let moment = DateTime::from_timestamp(seconds, nanos)?;
        Self::Offset(moment.fixed_offset()).convert(class)
    }

    /// Returns the length of a duration, or the time since the Unix epoch, in seconds and
    /// nanoseconds.
    pub fn seconds(&self) -> Option<(i64, u32)> {
        if let Self::Duration(seconds, nanos) = *self {
            return Some((seconds, nanos));
        }
        let moment = self.moment()?;
        // During a leap second, chrono reports more nanoseconds than Java allows.
        let nanos = moment.timestamp_subsec_nanos().min(999_999_999);
        Some((moment.timestamp(), nanos))
    }

    /// Parses ISO 8601 text in the format of `class`. Durations are not supported.
    ///
    /// A point in time keeps the offset and zone of the text. Call [`convert`](Self::convert) to
    /// get a value of exactly `class`.
    pub fn parse(class: TimeClass, text: &str) -> Option<Self> {
        Some(match class {
            TimeClass::Instant(_) | TimeClass::OffsetDateTime | TimeClass::ZonedDateTime => {
                match text.strip_suffix(']').and_then(|text| text.split_once('[')) {
                    Some((moment, zone)) => Self::Zoned(moment.parse().ok()?, Zone::parse(zone)?),
                    None => Self::Offset(text.parse().ok()?),
                }
            }
            TimeClass::LocalDate => Self::Date(text.parse().ok()?),
            TimeClass::LocalTime => Self::Clock(text.parse().ok()?),
            TimeClass::LocalDateTime => Self::Local(text.parse().ok()?),
            TimeClass::Period => Self::Period(parse_period(text)?),
            TimeClass::Zone => Self::Zone(Zone::parse(text)?),
            TimeClass::Duration => return None,
        })
    }

    /// Converts the value to `class`, if that is possible. A value without an offset is taken to be
    /// in UTC.
    pub fn convert(&self, class: TimeClass) -> Option<Self> {
        Some(match (self, class) {
            (Self::Zoned(..), TimeClass::ZonedDateTime)
            | (Self::Clock(_), TimeClass::LocalTime)
            | (Self::Duration(..), TimeClass::Duration)
            | (Self::Period(_), TimeClass::Period)
            | (Self::Zone(_), TimeClass::Zone) => self.clone(),
            (_, TimeClass::Instant(class)) => Self::Instant(class, self.moment()?.to_utc()),
            (_, TimeClass::OffsetDateTime) => Self::Offset(self.moment()?),
            (_, TimeClass::ZonedDateTime) => {
                let moment = self.moment()?;
                Self::Zoned(moment, Zone::Offset(*moment.offset()))
            }
            (_, TimeClass::LocalDate) => Self::Date(checked_local(&self.moment()?)?.date()),
            (_, TimeClass::LocalDateTime) => Self::Local(checked_local(&self.moment()?)?),
            _ => return None,
        })
    }

    /// Returns the value as a point in time, if it is one. A local date or date-time is taken to be
    /// in UTC.
    pub fn moment(&self) -> Option<DateTime<FixedOffset>> {
        match self {
            Self::Instant(_, moment) => Some(moment.fixed_offset()),
            Self::Offset(moment) | Self::Zoned(moment, _) => Some(*moment),
            Self::Date(day) => Some(day.and_time(NaiveTime::MIN).and_utc().fixed_offset()),
            Self::Local(moment) => Some(moment.and_utc().fixed_offset()),
            _ => None,
        }
    }

    /// Returns the length of a duration, or the time since the Unix epoch, in whole milliseconds.
    pub fn millis(&self) -> Option<i64> {
        match *self {
            Self::Duration(seconds, nanos) => seconds
                .checked_mul(1000)?
                .checked_add((nanos / 1_000_000).into()),
            _ => Some(self.moment()?.timestamp_millis()),
        }
    }
}

/// Returns the local date and time of `moment`, or `None` if that is out of range. chrono's
/// `naive_local` panics in that case.
fn checked_local(moment: &DateTime<FixedOffset>) -> Option<NaiveDateTime> {
    moment.naive_utc().checked_add_offset(*moment.offset())
}

/// Parses a period such as `P1Y2M3D` into years, months and days. Each part is optional.
fn parse_period(text: &str) -> Option<[i32; 3]> {
    let mut rest = text.strip_prefix('P').filter(|rest| !rest.is_empty())?;
    let mut period = [0; 3];
    for (part, letter) in period.iter_mut().zip(['Y', 'M', 'D']) {
        if let Some((number, after)) = rest.split_once(letter) {
            *part = number.parse().ok()?;
            rest = after;
        }
    }
    rest.is_empty().then_some(period)
}

impl Zone {
    /// Parses an offset or the name of a region.
    pub fn parse(text: &str) -> Option<Self> {
        const MAX_NAME_LENGTH: usize = 100;
        let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"/_-+.~:".contains(&byte);
        match text.as_bytes() {
            b"Z" => Some(Self::Offset(Utc.fix())),
            [b'+' | b'-', ..] => text.parse().ok().map(Self::Offset),
            [_, ..] if text.len() <= MAX_NAME_LENGTH && text.bytes().all(is_name_byte) => {
                Some(Self::Region(text.to_owned()))
            }
            _ => None,
        }
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Offset(offset) => offset.fmt(formatter),
            Self::Region(name) => name.fmt(formatter),
        }
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Instant(_, moment) => write!(formatter, "{}Z", Self::Local(moment.naive_utc())),
            Self::Offset(moment) => {
                // Some historical offsets have seconds, which the text format cannot express. Such
                // a time is written in UTC.
                let is_whole_minutes = moment.offset().local_minus_utc() % 60 == 0;
                match checked_local(moment) {
                    Some(local) if is_whole_minutes => {
                        write!(formatter, "{}{}", Self::Local(local), moment.offset())
                    }
                    _ => Self::Instant(InstantClass::Instant, moment.to_utc()).fmt(formatter),
                }
            }
            Self::Zoned(moment, zone) => write!(formatter, "{}[{zone}]", Self::Offset(*moment)),
            Self::Date(day) if (0..=9999).contains(&day.year()) => day.fmt(formatter),
            Self::Date(day) => write!(
                formatter,
                "{:+07}-{:02}-{:02}",
                day.year(),
                day.month(),
                day.day()
            ),
            Self::Clock(clock) => clock.fmt(formatter),
            Self::Local(moment) => {
                write!(formatter, "{}T{}", Self::Date(moment.date()), moment.time())
            }
            Self::Duration(seconds, nanos) => write_duration(*seconds, *nanos, formatter),
            Self::Period([years, months, days]) => write!(formatter, "P{years}Y{months}M{days}D"),
            Self::Zone(zone) => zone.fmt(formatter),
        }
    }
}

fn write_duration(seconds: i64, nanos: u32, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    let total_nanos = i128::from(seconds) * 1_000_000_000 + i128::from(nanos);
    let sign = if total_nanos < 0 { "-" } else { "" };
    let whole = total_nanos.abs() / 1_000_000_000;
    let fraction = total_nanos.abs() % 1_000_000_000;
    write!(formatter, "PT{sign}{whole}.{fraction:09}S")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_time_reads_back_from_its_text(
            millis in -8_000_000_000_000_000i64..8_000_000_000_000_000,
            minutes in -18 * 60..18 * 60,
            period: [i32; 3],
        ) {
            let offset = FixedOffset::east_opt(minutes * 60).unwrap();
            let moment = Time::Offset(DateTime::from_timestamp_millis(millis).unwrap().with_timezone(&offset));
            let classes = [
                TimeClass::Instant(InstantClass::Date),
                TimeClass::OffsetDateTime,
                TimeClass::ZonedDateTime,
                TimeClass::LocalDate,
                TimeClass::LocalDateTime,
            ];
            let times = classes.map(|class| (class, moment.convert(class).unwrap()));
            for (class, time) in times.into_iter().chain([(TimeClass::Period, Time::Period(period))]) {
                let read = Time::parse(class, &time.to_string()).and_then(|read| read.convert(class));
                prop_assert_eq!(read, Some(time));
            }
        }
    }
}
