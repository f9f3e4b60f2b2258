//! A call's context as the attributes of an invocation.

use std::borrow::Cow;
use std::time::Duration;

use wirebean_java::{Error, Excess, Scalar, View};
use wirebean_remote::{Call, Caller, Credentials, TraceContext};

/// As in HTTP's `Authorization`.
const AUTHORIZATION: &str = "wirebean-authorization";
/// In milliseconds.
const TIMEOUT: &str = "wirebean-timeout";
const TRACEPARENT: &str = "traceparent";
const TRACESTATE: &str = "tracestate";

/// What HTTP would carry in headers.
pub(crate) fn context_attributes(call: &Call) -> Vec<(&'static str, String)> {
    let (context, trace) = (call.context(), call.context().trace());
    let attributes = [
        // Rounded up, so that the server never gives up before the caller does.
        (
            TIMEOUT,
            context
                .remaining()
                .map(|left| (left.as_millis() + 1).to_string()),
        ),
        (TRACEPARENT, trace.map(TraceContext::traceparent)),
        (
            TRACESTATE,
            trace.and_then(TraceContext::state).map(str::to_owned),
        ),
        (
            AUTHORIZATION,
            call.credentials().map(Credentials::to_authorization),
        ),
    ];
    let present = attributes
        .into_iter()
        .filter_map(|(key, value)| Some((key, value?)));
    present.collect()
}

/// Adds the attributes of `invocation` to `caller`. A malformed one of ours counts as absent.
pub(super) fn apply(invocation: View<'_>, caller: &mut Caller) -> Result<(), Error> {
    let attributes = invocation.field("attributes").and_then(View::entries);
    let (mut trace, mut state) = (None, None);
    let mut room = invocation.heap().bounds().size;
    for (key, value) in attributes.into_iter().flatten() {
        let Some((key, value)) = key.text().zip(as_text(value)) else {
            continue;
        };
        // Many attributes can refer to one long string.
        room = room
            .checked_sub(key.len() + value.len())
            .ok_or(Excess::Size)?;
        match key {
            AUTHORIZATION => Credentials::from_authorization(&value)
                .into_iter()
                .for_each(|it| caller.set_credentials(it)),
            TIMEOUT => value
                .parse()
                .into_iter()
                .for_each(|millis| caller.set_timeout(Duration::from_millis(millis))),
            TRACEPARENT => trace = TraceContext::parse(&value),
            TRACESTATE => state = Some(value),
            _ => caller.set_metadata(key, value),
        }
    }
    if let Some(trace) = trace {
        caller.set_trace(trace.with_state(&state.unwrap_or_default()));
    }
    Ok(())
}

/// None for a value that has parts.
fn as_text(value: View<'_>) -> Option<Cow<'_, str>> {
    let is_constant = value.is_a("java.lang.Enum");
    let text = value.text().or(value.decimal());
    if let Some(text) = text.or_else(|| value.constant().filter(|_| is_constant)) {
        return Some(text.into());
    }
    let made = match value.scalar() {
        Some(Scalar::Boolean(flag)) => flag.to_string(),
        Some(Scalar::Char(unit)) => String::from_utf16_lossy(&[unit]),
        Some(Scalar::Float(number)) => number.to_string(),
        Some(Scalar::Double(number)) => number.to_string(),
        Some(integer) => integer.integer()?.to_string(),
        None => value.time()?.to_string(),
    };
    Some(made.into())
}
