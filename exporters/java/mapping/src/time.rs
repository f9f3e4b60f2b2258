//! Dates, times and durations, between Java's classes and the text that serde has for them.

use std::fmt;

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Offset, Utc};

/// The classes that hold a point in time and nothing more.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum InstantClass {
    Date,
    SqlDate,
    Timestamp,
    Calendar,
    Instant,
}

/// Java's classes of time.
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
    /// Whether its values stand for points in time, if need be by taking them to be in UTC.
    pub(crate) fn is_moment(self) -> bool {
        !matches!(
            self,
            Self::LocalTime | Self::Duration | Self::Period | Self::Zone
        )
    }

    /// The class that holds all that a Rust type of time does.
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

/// A value of one of them. `Display` is ISO 8601, as both chrono and jiff read it.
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
    /// Such as `+01:00`.
    Offset(FixedOffset),
    /// Such as `Europe/Paris`.
    Region(String),
}

impl Time {
    /// That many milliseconds after 1970, unless that is hundreds of thousands of years away.
    pub fn from_millis(class: InstantClass, millis: i64) -> Option<Self> {
        Some(Self::Instant(
            class,
            DateTime::from_timestamp_millis(millis)?,
        ))
    }

    /// That many milliseconds as a value of `class`: a duration, or else since 1970.
    pub(crate) fn of_millis(class: TimeClass, millis: i64) -> Option<Self> {
        let nanos = millis.rem_euclid(1000) as u32 * 1_000_000;
        Self::of_seconds(class, millis.div_euclid(1000), nanos)
    }

    /// Likewise, of seconds and nanoseconds.
    pub fn of_seconds(class: TimeClass, seconds: i64, nanos: u32) -> Option<Self> {
        match class {
            _ if nanos >= 1_000_000_000 => None,
            TimeClass::Duration => Some(Self::Duration(seconds, nanos)),
            _ => Self::Offset(DateTime::from_timestamp(seconds, nanos)?.fixed_offset())
                .convert(class),
        }
    }

    /// Its seconds and nanoseconds: of a duration, or else since 1970.
    pub fn seconds(&self) -> Option<(i64, u32)> {
        match *self {
            Self::Duration(seconds, nanos) => Some((seconds, nanos)),
            // A leap second has more nanoseconds than Java allows.
            _ => self
                .moment()
                .map(|at| (at.timestamp(), at.timestamp_subsec_nanos().min(999_999_999))),
        }
    }

    /// Reads ISO 8601 text as a value of `class`. An instant keeps its offset.
    pub fn parse(class: TimeClass, text: &str) -> Option<Self> {
        Some(match class {
            TimeClass::Instant(_) | TimeClass::OffsetDateTime | TimeClass::ZonedDateTime => {
                match text.strip_suffix(']').and_then(|text| text.split_once('[')) {
                    Some((at, zone)) => Self::Zoned(at.parse().ok()?, Zone::parse(zone)?),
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

    /// It as a value of `class`, if it can be one. What has no zone is taken to be in UTC.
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
                let at = self.moment()?;
                Self::Zoned(at, Zone::Offset(*at.offset()))
            }
            (_, TimeClass::LocalDate) => Self::Date(local(&self.moment()?)?.date()),
            (_, TimeClass::LocalDateTime) => Self::Local(local(&self.moment()?)?),
            _ => return None,
        })
    }

    /// The point in time that it stands for, if any.
    pub fn moment(&self) -> Option<DateTime<FixedOffset>> {
        match self {
            Self::Instant(_, at) => Some(at.fixed_offset()),
            Self::Offset(at) | Self::Zoned(at, _) => Some(*at),
            Self::Date(day) => Some(day.and_time(NaiveTime::MIN).and_utc().fixed_offset()),
            Self::Local(at) => Some(at.and_utc().fixed_offset()),
            _ => None,
        }
    }

    /// Whole milliseconds: since 1970, or of a duration.
    pub fn millis(&self) -> Option<i64> {
        match *self {
            Self::Duration(seconds, nanos) => seconds
                .checked_mul(1000)?
                .checked_add((nanos / 1_000_000).into()),
            _ => Some(self.moment()?.timestamp_millis()),
        }
    }
}

/// chrono's own `naive_local` panics at the ends of its range.
fn local(at: &DateTime<FixedOffset>) -> Option<NaiveDateTime> {
    at.naive_utc().checked_add_offset(*at.offset())
}

fn parse_period(text: &str) -> Option<[i32; 3]> {
    let mut rest = text.strip_prefix('P').filter(|rest| !rest.is_empty())?;
    let mut period = [0; 3];
    for (part, letter) in period.iter_mut().zip(['Y', 'M', 'D']) {
        if let Some((number, after)) = rest.split_once(letter) {
            (*part, rest) = (number.parse().ok()?, after);
        }
    }
    rest.is_empty().then_some(period)
}

impl Zone {
    /// Reads an offset or the name of a region.
    pub fn parse(text: &str) -> Option<Self> {
        const LONGEST_NAME: usize = 100;
        let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b"/_-+.~:".contains(&byte);
        match text.as_bytes() {
            b"Z" => Some(Self::Offset(Utc.fix())),
            [b'+' | b'-', ..] => text.parse().ok().map(Self::Offset),
            [_, ..] if text.len() <= LONGEST_NAME && text.bytes().all(is_in_name) => {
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
            Self::Instant(_, at) => write!(formatter, "{}Z", Self::Local(at.naive_utc())),
            // Text has no room for the seconds that old offsets have.
            Self::Offset(at) => match local(at).filter(|_| at.offset().local_minus_utc() % 60 == 0)
            {
                Some(local) => write!(formatter, "{}{}", Self::Local(local), at.offset()),
                None => Self::Instant(InstantClass::Instant, at.to_utc()).fmt(formatter),
            },
            Self::Zoned(at, zone) => write!(formatter, "{}[{zone}]", Self::Offset(*at)),
            Self::Date(day) if (0..=9999).contains(&day.year()) => day.fmt(formatter),
            Self::Date(day) => write!(
                formatter,
                "{:+07}-{:02}-{:02}",
                day.year(),
                day.month(),
                day.day()
            ),
            Self::Clock(clock) => clock.fmt(formatter),
            Self::Local(at) => write!(formatter, "{}T{}", Self::Date(at.date()), at.time()),
            Self::Duration(seconds, nanos) => {
                let total = i128::from(*seconds) * 1_000_000_000 + i128::from(*nanos);
                let (sign, size) = (if total < 0 { "-" } else { "" }, total.abs());
                write!(
                    formatter,
                    "PT{sign}{}.{:09}S",
                    size / 1_000_000_000,
                    size % 1_000_000_000
                )
            }
            Self::Period([years, months, days]) => write!(formatter, "P{years}Y{months}M{days}D"),
            Self::Zone(zone) => zone.fmt(formatter),
        }
    }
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
            let at = Time::Offset(DateTime::from_timestamp_millis(millis).unwrap().with_timezone(&offset));
            let classes = [
                TimeClass::Instant(InstantClass::Date),
                TimeClass::OffsetDateTime,
                TimeClass::ZonedDateTime,
                TimeClass::LocalDate,
                TimeClass::LocalDateTime,
            ];
            let times = classes.map(|class| (class, at.convert(class).unwrap()));
            for (class, time) in times.into_iter().chain([(TimeClass::Period, Time::Period(period))]) {
                let read = Time::parse(class, &time.to_string()).and_then(|read| read.convert(class));
                prop_assert_eq!(read, Some(time));
            }
        }
    }
}
