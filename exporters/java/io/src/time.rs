//! Reads and writes the serial form of the classes of `java.time`.
//!
//! Java serializes all of them through one `Externalizable` class, `java.time.Ser`. Its data is a
//! byte that identifies the class, followed by the fields of the value.

use chrono::{
    DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, TimeZone, Timelike,
};
use wirebean_java::{InstantClass, Time, TimeClass, Zone};

use crate::input::{Input, Stop, invalid};

// The bytes that identify the classes.
const DURATION: u8 = 1;
const INSTANT: u8 = 2;
const LOCAL_DATE: u8 = 3;
const LOCAL_TIME: u8 = 4;
const LOCAL_DATE_TIME: u8 = 5;
const ZONED_DATE_TIME: u8 = 6;
const REGION: u8 = 7;
const OFFSET: u8 = 8;
const OFFSET_TIME: u8 = 9;
const OFFSET_DATE_TIME: u8 = 10;
const YEAR: u8 = 11;
const YEAR_MONTH: u8 = 12;
const MONTH_DAY: u8 = 13;
const PERIOD: u8 = 14;

/// The seconds in a quarter of an hour. An offset is written as a one-byte count of quarter hours.
const QUARTER_HOUR: i32 = 900;
/// Takes the place of the count of quarter hours when the offset follows as an `int` of seconds.
const IN_SECONDS: i8 = 0x7f;
const MAX_NANOS: u32 = 999_999_999;

/// Returns the bytes of one value from the front of `input`, without interpreting them.
pub(crate) fn take<'a>(input: &mut Input<'a>) -> Result<&'a [u8], Stop> {
    let start = input.0;
    let class = input.byte()?;
    skip(class, input)?;
    Ok(&start[..start.len() - input.0.len()])
}

/// Advances `input` past the fields of a value of `class`.
fn skip(class: u8, input: &mut Input<'_>) -> Result<(), Stop> {
    let length = match class {
        LOCAL_DATE_TIME => return skip_both(LOCAL_DATE, LOCAL_TIME, input),
        OFFSET_TIME => return skip_both(LOCAL_TIME, OFFSET, input),
        OFFSET_DATE_TIME => return skip_both(LOCAL_DATE_TIME, OFFSET, input),
        ZONED_DATE_TIME => {
            skip(OFFSET_DATE_TIME, input)?;
            return match input.byte()? {
                zone @ (REGION | OFFSET) => skip(zone, input),
                _ => Err(invalid("a ZonedDateTime has no zone")),
            };
        }
        LOCAL_TIME => return skip_clock(input),
        OFFSET if input.byte()?.cast_signed() == IN_SECONDS => 4,
        OFFSET => 0,
        REGION => input.short()?.into(),
        DURATION | INSTANT | PERIOD => 12,
        LOCAL_DATE => 6,
        YEAR_MONTH => 5,
        YEAR => 4,
        MONTH_DAY => 2,
        _ => {
            return Err(invalid(format_args!(
                "{class} is not the code of a java.time class"
            )));
        }
    };
    input.take(length)?;
    Ok(())
}

fn skip_both(first: u8, second: u8, input: &mut Input<'_>) -> Result<(), Stop> {
    skip(first, input)?;
    skip(second, input)
}

/// Advances `input` past a `LocalTime`, whose format [`read_clock`] describes.
fn skip_clock(input: &mut Input<'_>) -> Result<(), Stop> {
    for _ in 0..3 {
        if input.byte()?.cast_signed() < 0 {
            return Ok(());
        }
    }
    input.int()?;
    Ok(())
}

/// Parses one value. Returns `None` if it is malformed, out of range, or of a class that has no
/// mapping.
pub(crate) fn read(data: &[u8]) -> Option<Time> {
    let input = &mut Input(data);
    Some(match input.byte().ok()? {
        DURATION => read_seconds(TimeClass::Duration, input)?,
        INSTANT => read_seconds(TimeClass::Instant(InstantClass::Instant), input)?,
        LOCAL_DATE => Time::Date(read_date(input)?),
        LOCAL_TIME => Time::Clock(read_clock(input)?),
        LOCAL_DATE_TIME => Time::Local(read_date(input)?.and_time(read_clock(input)?)),
        OFFSET_DATE_TIME => Time::Offset(read_moment(input)?),
        ZONED_DATE_TIME => {
            let moment = read_moment(input)?;
            let zone_class = input.byte().ok()?;
            Time::Zoned(moment, read_zone(zone_class, input)?)
        }
        PERIOD => Time::Period([input.int().ok()?, input.int().ok()?, input.int().ok()?]),
        class => Time::Zone(read_zone(class, input)?),
    })
}

fn read_seconds(class: TimeClass, input: &mut Input<'_>) -> Option<Time> {
    let seconds = input.long().ok()?;
    let nanos = u32::try_from(input.int().ok()?).ok()?;
    Time::from_seconds(class, seconds, nanos)
}

fn read_date(input: &mut Input<'_>) -> Option<NaiveDate> {
    let year = input.int().ok()?;
    let [month, day] = input.array().ok()?;
    NaiveDate::from_ymd_opt(year, month.into(), day.into())
}

/// Reads a `LocalTime`: a byte each for the hour, minute and second, and an `int` of nanoseconds.
///
/// Java leaves out trailing parts that are zero. It marks this by inverting the bits of the last
/// part that it writes.
fn read_clock(input: &mut Input<'_>) -> Option<NaiveTime> {
    let mut parts = [0; 3];
    for position in 0..parts.len() {
        let part = input.byte().ok()?;
        if part.cast_signed() < 0 {
            parts[position] = u32::from(!part);
            return NaiveTime::from_hms_opt(parts[0], parts[1], parts[2]);
        }
        parts[position] = part.into();
    }

    let nanos = u32::try_from(input.int().ok()?).ok()?;
    // chrono would accept more, as a leap second.
    if nanos > MAX_NANOS {
        return None;
    }
    NaiveTime::from_hms_nano_opt(parts[0], parts[1], parts[2], nanos)
}

fn read_offset(input: &mut Input<'_>) -> Option<FixedOffset> {
    FixedOffset::east_opt(match input.byte().ok()?.cast_signed() {
        IN_SECONDS => input.int().ok()?,
        quarters => i32::from(quarters) * QUARTER_HOUR,
    })
}

fn read_moment(input: &mut Input<'_>) -> Option<DateTime<FixedOffset>> {
    let local = read_date(input)?.and_time(read_clock(input)?);
    read_offset(input)?.from_local_datetime(&local).single()
}

fn read_zone(class: u8, input: &mut Input<'_>) -> Option<Zone> {
    match class {
        OFFSET => read_offset(input).map(Zone::Offset),
        REGION => Zone::parse(str::from_utf8(input.utf().ok()?).ok()?),
        _ => None,
    }
}

/// Returns the serial form of `time`, or `None` if the time is out of range.
pub(crate) fn write(time: &Time) -> Option<Vec<u8>> {
    let mut out = Vec::with_capacity(32);
    match time {
        Time::Duration(..) => write_seconds(DURATION, time.seconds()?, &mut out),
        Time::Instant(..) => write_seconds(INSTANT, time.seconds()?, &mut out),
        Time::Date(date) => {
            out.push(LOCAL_DATE);
            write_date(*date, &mut out);
        }
        Time::Clock(clock) => {
            out.push(LOCAL_TIME);
            write_clock(*clock, &mut out);
        }
        Time::Local(local) => write_local(LOCAL_DATE_TIME, *local, &mut out),
        Time::Offset(moment) => write_moment(OFFSET_DATE_TIME, moment, &mut out)?,
        Time::Zoned(moment, zone) => {
            write_moment(ZONED_DATE_TIME, moment, &mut out)?;
            write_zone(zone, &mut out)?;
        }
        Time::Period(parts) => {
            out.push(PERIOD);
            out.extend(parts.iter().flat_map(|part| part.to_be_bytes()));
        }
        Time::Zone(zone) => write_zone(zone, &mut out)?,
    }
    Some(out)
}

fn write_seconds(class: u8, (seconds, nanos): (i64, u32), out: &mut Vec<u8>) {
    out.push(class);
    out.extend(seconds.to_be_bytes());
    out.extend(nanos.to_be_bytes());
}

fn write_date(date: NaiveDate, out: &mut Vec<u8>) {
    out.extend(date.year().to_be_bytes());
    out.extend([date.month() as u8, date.day() as u8]);
}

fn write_clock(clock: NaiveTime, out: &mut Vec<u8>) {
    out.extend([clock.hour(), clock.minute(), clock.second()].map(|part| part as u8));
    out.extend(clock.nanosecond().min(MAX_NANOS).to_be_bytes());
}

fn write_local(class: u8, local: NaiveDateTime, out: &mut Vec<u8>) {
    out.push(class);
    write_date(local.date(), out);
    write_clock(local.time(), out);
}

fn write_moment(class: u8, moment: &DateTime<FixedOffset>, out: &mut Vec<u8>) -> Option<()> {
    let local = moment.naive_utc().checked_add_offset(*moment.offset())?;
    write_local(class, local, out);
    write_offset(*moment.offset(), out);
    Some(())
}

fn write_offset(offset: FixedOffset, out: &mut Vec<u8>) {
    out.push(IN_SECONDS.cast_unsigned());
    out.extend(offset.local_minus_utc().to_be_bytes());
}

fn write_zone(zone: &Zone, out: &mut Vec<u8>) -> Option<()> {
    match zone {
        Zone::Offset(offset) => {
            out.push(OFFSET);
            write_offset(*offset, out);
        }
        Zone::Region(name) => {
            out.push(REGION);
            out.extend(u16::try_from(name.len()).ok()?.to_be_bytes());
            out.extend(name.as_bytes());
        }
    }
    Some(())
}
