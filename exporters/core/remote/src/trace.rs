//! W3C Trace Context.

use std::sync::Arc;

/// The specification asks that this much of `tracestate` be passed on.
const LONGEST_STATE: usize = 512;

/// The value of each lower-case hexadecimal digit, and 16 for any other byte.
const DIGITS: [u8; 256] = {
    let (mut digits, mut value) = ([16; 256], 0);
    while value < 16 {
        digits[b"0123456789abcdef"[value] as usize] = value as u8;
        value += 1;
    }
    digits
};

/// A place in a distributed trace, as the headers `traceparent` and `tracestate` carry it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TraceContext {
    trace_id: u128,
    span_id: u64,
    flags: u8,
    state: Option<Arc<str>>,
}

impl TraceContext {
    /// `None` if either id is zero, which the specification forbids.
    pub fn new(trace_id: u128, span_id: u64, flags: u8) -> Option<Self> {
        (trace_id != 0 && span_id != 0).then_some(Self {
            trace_id,
            span_id,
            flags,
            state: None,
        })
    }

    /// Reads a `traceparent` header. `None` if it is malformed.
    pub fn parse(traceparent: &str) -> Option<Self> {
        let mut fields = traceparent.trim().as_bytes().split(|byte| *byte == b'-');
        let mut hex = |digits: usize| {
            let field = fields.next().filter(|field| field.len() == digits)?;
            // Without a branch for each digit, which would be mispredicted half the time.
            let (number, seen) = field.iter().fold((0, 0), |(number, seen), byte| {
                let digit = DIGITS[usize::from(*byte)];
                (number << 4 | u128::from(digit), seen | digit)
            });
            (seen < 16).then_some(number)
        };
        let (version, trace_id, span_id, flags) = (hex(2)?, hex(32)?, hex(16)?, hex(2)?);
        // Later versions may add fields.
        if version == 0xff || (version == 0 && fields.next().is_some()) {
            return None;
        }
        Self::new(trace_id, span_id as u64, flags as u8)
    }

    /// Adds a `tracestate` header. One that is too long or not printable ASCII is left out.
    #[must_use]
    pub fn with_state(mut self, state: &str) -> Self {
        let is_printable = state.bytes().all(|byte| matches!(byte, b' '..=b'~'));
        self.state =
            (is_printable && (1..=LONGEST_STATE).contains(&state.len())).then(|| state.into());
        self
    }

    /// The id that all spans of the trace share.
    pub fn trace_id(&self) -> u128 {
        self.trace_id
    }

    /// The id of this span.
    pub fn span_id(&self) -> u64 {
        self.span_id
    }

    /// The trace flags, whose lowest bit is "sampled".
    pub fn flags(&self) -> u8 {
        self.flags
    }

    /// The value of `tracestate`.
    pub fn state(&self) -> Option<&str> {
        self.state.as_deref()
    }

    /// The value of `traceparent`.
    pub fn traceparent(&self) -> String {
        format!(
            "00-{:032x}-{:016x}-{:02x}",
            self.trace_id, self.span_id, self.flags
        )
    }

    /// A new span under `parent`, or the first of a new trace.
    pub(crate) fn under(parent: Option<&Self>) -> Self {
        const SAMPLED: u8 = 1;
        Self {
            trace_id: parent.map_or_else(|| fastrand::u128(1..), |parent| parent.trace_id),
            span_id: fastrand::u64(1..),
            flags: parent.map_or(SAMPLED, |parent| parent.flags),
            state: parent.and_then(|parent| parent.state.clone()),
        }
    }

    /// The `tracing` span of one call. Its fields are named as OpenTelemetry names them.
    pub(crate) fn span(
        &self,
        parent: Option<&Self>,
        side: crate::Side,
        service: &str,
        method: &str,
    ) -> tracing::Span {
        // With tracing's `log` feature, the macro works out the fields even if nobody listens.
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

    proptest! {
        #[test]
        fn a_header_reads_back(trace_id in 1u128.., span_id in 1u64.., flags: u8) {
            let context = TraceContext::new(trace_id, span_id, flags).unwrap();
            prop_assert_eq!(TraceContext::parse(&context.traceparent()), Some(context));
        }

        #[test]
        fn only_the_exact_form_is_taken(header in "00-[0-9a-fA-G+é]{31,33}-[0-9a-f]{15,17}-0[01]-?") {
            if let Some(context) = TraceContext::parse(&header) {
                prop_assert_eq!(context.traceparent(), header);
            }
        }
    }

    #[test]
    fn zero_ids_and_the_forbidden_version_are_refused() {
        let header = |version: &str, span: &str| {
            format!("{version}-{}-{}-01", "a".repeat(32), span.repeat(16))
        };
        assert!(TraceContext::parse(&header("00", "0")).is_none());
        assert!(TraceContext::parse(&header("ff", "b")).is_none());
        assert!(TraceContext::parse(&(header("01", "b") + "-later")).is_some());
    }
}
