//! Distributed tracing, in the format of W3C Trace Context.

use std::sync::Arc;

/// The specification asks that a `tracestate` of up to this length be passed on.
const MAX_STATE_LENGTH: usize = 512;

/// Marks a byte in [`HEX_VALUES`] that is not a digit. No digit's value has this bit set.
const NOT_HEX: u8 = 16;

/// Maps each lower-case hexadecimal digit to its value, and every other byte to [`NOT_HEX`].
const HEX_VALUES: [u8; 256] = {
    let mut values = [NOT_HEX; 256];
    let mut value = 0;
    while value < 16 {
        values[b"0123456789abcdef"[value] as usize] = value as u8;
        value += 1;
    }
    values
};

/// Parses a field that must consist of exactly `length` lower-case hexadecimal digits.
fn parse_hex(field: &[u8], length: usize) -> Option<u128> {
    if field.len() != length {
        return None;
    }

    // The loop has no branch that depends on a digit. Ids are random, so such a branch would be
    // mispredicted half the time.
    let mut number = 0;
    let mut bits_seen = 0;
    for byte in field {
        let digit = HEX_VALUES[usize::from(*byte)];
        number = number << 4 | u128::from(digit);
        bits_seen |= digit;
    }
    (bits_seen & NOT_HEX == 0).then_some(number)
}

/// A position in a distributed trace, as the W3C headers `traceparent` and `tracestate` carry it.
///
/// # Examples
///
/// ```
/// use wirebean::remote::TraceContext;
///
/// let header = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";
/// let trace = TraceContext::parse(header).unwrap();
/// assert_eq!(trace.span_id(), 0x00f0_67aa_0ba9_02b7);
/// assert_eq!(trace.traceparent(), header);
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TraceContext {
    trace_id: u128,
    span_id: u64,
    flags: u8,
    state: Option<Arc<str>>,
}

impl TraceContext {
    /// Creates a trace context without a `tracestate`.
    ///
    /// Returns `None` if either id is zero, which the specification forbids.
    pub fn new(trace_id: u128, span_id: u64, flags: u8) -> Option<Self> {
        (trace_id != 0 && span_id != 0).then_some(Self {
            trace_id,
            span_id,
            flags,
            state: None,
        })
    }

    /// Parses the value of a `traceparent` header. Returns `None` if the value is malformed.
    pub fn parse(traceparent: &str) -> Option<Self> {
        const FORBIDDEN_VERSION: u128 = 0xff;

        let mut fields = traceparent.trim().as_bytes().split(|byte| *byte == b'-');
        let version = parse_hex(fields.next()?, 2)?;
        let trace_id = parse_hex(fields.next()?, 32)?;
        let span_id = parse_hex(fields.next()?, 16)?;
        let flags = parse_hex(fields.next()?, 2)?;

        // Version 0 has exactly four fields. Later versions may add more.
        if version == FORBIDDEN_VERSION || (version == 0 && fields.next().is_some()) {
            return None;
        }
        Self::new(trace_id, span_id as u64, flags as u8)
    }

    /// Sets the value of the `tracestate` header.
    ///
    /// If `state` is empty, longer than 512 bytes or not printable ASCII, the result has no state.
    #[must_use]
    pub fn with_state(mut self, state: &str) -> Self {
        let is_printable = state.bytes().all(|byte| matches!(byte, b' '..=b'~'));
        let is_valid = is_printable && (1..=MAX_STATE_LENGTH).contains(&state.len());
        self.state = is_valid.then(|| state.into());
        self
    }

    /// Returns the id that all spans of the trace share.
    pub fn trace_id(&self) -> u128 {
        self.trace_id
    }

    /// Returns the id of this span.
    pub fn span_id(&self) -> u64 {
        self.span_id
    }

    /// Returns the trace flags. The lowest bit means "sampled".
    pub fn flags(&self) -> u8 {
        self.flags
    }

    /// Returns the value for a `tracestate` header, if there is one.
    pub fn state(&self) -> Option<&str> {
        self.state.as_deref()
    }

    /// Returns the value for a `traceparent` header.
    pub fn traceparent(&self) -> String {
        format!(
            "00-{:032x}-{:016x}-{:02x}",
            self.trace_id, self.span_id, self.flags
        )
    }

    /// Creates a child span of `parent`, or the first span of a new trace if there is no parent.
    pub(crate) fn child_of(parent: Option<&Self>) -> Self {
        const SAMPLED: u8 = 1;
        Self {
            trace_id: parent.map_or_else(|| fastrand::u128(1..), |parent| parent.trace_id),
            span_id: fastrand::u64(1..),
            flags: parent.map_or(SAMPLED, |parent| parent.flags),
            state: parent.and_then(|parent| parent.state.clone()),
        }
    }

    /// Creates the `tracing` span of one call. The fields have the names that OpenTelemetry uses.
    pub(crate) fn span(
        &self,
        parent: Option<&Self>,
        side: crate::Side,
        service: &str,
        method: &str,
    ) -> tracing::Span {
        // With tracing's `log` feature, the macro evaluates its fields even if no subscriber wants
        // the span. Checking the level first avoids that cost.
        if tracing::level_filters::LevelFilter::current() < tracing::Level::INFO {
            return tracing::Span::none();
        }
        tracing::info_span!(
            "call",
            otel.kind = %side,
            rpc.service = service,
            rpc.method = method,
            trace_id = %format_args!("{:032x}", self.trace_id),
            span_id = %format_args!("{:016x}", self.span_id),
            parent_id = parent.map(|parent| format!("{:016x}", parent.span_id)),
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Generates valid headers of version 0. Neither id is zero.
    const VALID_HEADER: &str = "00-[0-9a-f]{31}[1-9a-f]-[0-9a-f]{15}[1-9a-f]-[0-9a-f]{2}";

    proptest! {
        #[test]
        fn a_header_reads_back(trace_id in 1u128.., span_id in 1u64.., flags: u8) {
            let context = TraceContext::new(trace_id, span_id, flags).unwrap();
            prop_assert_eq!(TraceContext::parse(&context.traceparent()), Some(context));
        }

        #[test]
        fn only_the_exact_form_is_taken(
            header in VALID_HEADER,
            not_hex in "[A-Fg-z+é]",
            extra in "[0-9a-f-]",
        ) {
            let parsed = TraceContext::parse(&header).map(|context| context.traceparent());
            prop_assert_eq!(parsed, Some(header.clone()));

            // Each near miss differs from the valid header by one character.
            let mut near_misses = vec![format!("{header}{extra}")];
            for position in 0..header.len() {
                let before = &header[..position];
                let after = &header[position + 1..];
                near_misses.push(format!("{before}{not_hex}{after}"));
                near_misses.push(format!("{before}{after}"));
                near_misses.push(format!("{before}{extra}{}", &header[position..]));
            }
            for near_miss in near_misses {
                prop_assert_eq!(TraceContext::parse(&near_miss), None, "{}", near_miss);
            }
        }
    }

    #[test]
    fn zero_ids_and_the_forbidden_version_are_refused() {
        let parse = |version: &str, trace_digit: &str, span_digit: &str| {
            let trace_id = trace_digit.repeat(32);
            let span_id = span_digit.repeat(16);
            TraceContext::parse(&format!("{version}-{trace_id}-{span_id}-01"))
        };
        assert!(parse("00", "a", "b").is_some());
        assert_eq!(parse("00", "0", "b"), None);
        assert_eq!(parse("00", "a", "0"), None);
        assert_eq!(parse("ff", "a", "b"), None);
    }

    #[test]
    fn only_a_later_version_may_add_fields() {
        let fields = format!("{}-{}-01-later", "a".repeat(32), "b".repeat(16));
        assert!(TraceContext::parse(&format!("01-{fields}")).is_some());
        assert_eq!(TraceContext::parse(&format!("00-{fields}")), None);
    }
}
