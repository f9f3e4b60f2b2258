//! The bodies of calls, replies and failures.

use std::time::Duration;

use wirebean_container::wording::excerpt_of;
use wirebean_payload::{Decoder, Encoder};
use wirebean_remote::{
    Answer, Call, Caller, Credentials, ErrorKind, Format, Limits, Method, PayloadFormat,
    RemoteError, TraceContext, Value,
};

use crate::frame::{Draft, kind};

const HAS_TRACE: u8 = 1;
const HAS_CREDENTIALS: u8 = 2;
const HAS_METADATA: u8 = 4;
/// On a reply: it holds the handler's `Err`.
const IS_ERROR: u8 = 1;

/// Failures keep to this whatever the limit of messages is, so that a refusal always gets through.
pub(crate) const LARGEST_FAILURE: usize = 16 * 1024;

pub(crate) fn write_call(call: &Call, limits: &Limits) -> Result<Draft, RemoteError> {
    let mut draft = Draft::new(kind::CALL);
    write_head(call, &mut draft).ok_or_else(|| {
        RemoteError::new(
            ErrorKind::TooLarge,
            "`wire` carries up to 65,535 bytes in a name, a credential or a value of metadata",
        )
    })?;
    let mut encoder = Encoder::new(&mut draft.bytes, limits.nesting());
    let parameters = call.method().parameters();
    encoder
        .map(parameters.len())
        .map_err(|error| unreadable_arguments(error, limits))?;
    for (parameter, argument) in parameters.iter().zip(call.arguments()) {
        let named = encoder
            .name(parameter.name())
            .map_err(PayloadFormat::value_error);
        let written = named.and_then(|()| PayloadFormat::write(argument, &mut encoder));
        written.map_err(|error| error.to_argument_failure(parameter, limits))?;
    }
    Ok(draft)
}

fn write_head(call: &Call, draft: &mut Draft) -> Option<()> {
    let context = call.context();
    // Rounded up, so that the server never gives up before the caller does.
    let millis = context
        .remaining()
        .map_or(0, |remaining| remaining.as_millis() + 1);
    draft
        .bytes
        .extend(u32::try_from(millis).unwrap_or(u32::MAX).to_be_bytes());
    write_text(call.service(), draft)?;
    write_text(call.method().name(), draft)?;
    if let Some(trace) = context.trace() {
        draft.set_flag(HAS_TRACE);
        draft.bytes.extend(trace.trace_id().to_be_bytes());
        draft.bytes.extend(trace.span_id().to_be_bytes());
        draft.bytes.push(trace.flags());
        write_text(trace.state().unwrap_or_default(), draft)?;
    }
    if let Some(credentials) = call.credentials() {
        draft.set_flag(HAS_CREDENTIALS);
        write_text(&credentials.to_authorization(), draft)?;
    }
    if let count @ 1.. = context.all_metadata().count() {
        draft.set_flag(HAS_METADATA);
        draft.bytes.extend(u16::try_from(count).ok()?.to_be_bytes());
        for (key, value) in context.all_metadata() {
            write_text(key, draft)?;
            write_text(value, draft)?;
        }
    }
    Some(())
}

fn write_text(text: &str, draft: &mut Draft) -> Option<()> {
    draft
        .bytes
        .extend(u16::try_from(text.len()).ok()?.to_be_bytes());
    draft.bytes.extend_from_slice(text.as_bytes());
    Some(())
}

/// A call's body, up to its arguments.
pub(crate) struct Head<'a> {
    pub(crate) service: &'a str,
    pub(crate) method: &'a str,
    pub(crate) arguments: &'a [u8],
}

struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn array<const WIDTH: usize>(&mut self) -> Option<[u8; WIDTH]> {
        self.0.split_off(..WIDTH)?.try_into().ok()
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = usize::from(u16::from_be_bytes(self.array()?));
        str::from_utf8(self.0.split_off(..length)?).ok()
    }
}

/// Adds to `caller` what the call says of it. `None` if the body is malformed.
pub(crate) fn read_head<'a>(body: &'a [u8], flags: u8, caller: &mut Caller) -> Option<Head<'a>> {
    if flags & !(HAS_TRACE | HAS_CREDENTIALS | HAS_METADATA) != 0 {
        return None;
    }
    let mut fields = Fields(body);
    if let millis @ 1.. = u32::from_be_bytes(fields.array()?) {
        caller.set_timeout(Duration::from_millis(millis.into()));
    }
    let (service, method) = (fields.text()?, fields.text()?);
    if flags & HAS_TRACE != 0 {
        let (trace_id, span_id) = (
            u128::from_be_bytes(fields.array()?),
            u64::from_be_bytes(fields.array()?),
        );
        let ([trace_flags], state) = (fields.array()?, fields.text()?);
        if let Some(trace) = TraceContext::new(trace_id, span_id, trace_flags) {
            caller.set_trace(trace.with_state(state));
        }
    }
    if flags & HAS_CREDENTIALS != 0
        && let Some(credentials) = Credentials::from_authorization(fields.text()?)
    {
        caller.set_credentials(credentials);
    }
    if flags & HAS_METADATA != 0 {
        for _ in 0..u16::from_be_bytes(fields.array()?) {
            caller.set_metadata(fields.text()?, fields.text()?);
        }
    }
    Some(Head {
        service,
        method,
        arguments: fields.0,
    })
}

/// Arguments go by name, like fields: one that the method lacks is skipped.
pub(crate) fn read_arguments(
    bytes: &[u8],
    method: &'static Method,
    limits: &Limits,
) -> Result<Vec<Value>, RemoteError> {
    let unreadable = |error| unreadable_arguments(error, limits);
    let parameters = method.parameters();
    // Those that come in the order of the parameters, as nearly all do; and then any others.
    let (mut in_order, mut others) = (Vec::with_capacity(parameters.len()), Vec::new());
    let mut decoder = Decoder::new(bytes, limits.nesting());
    for _ in 0..decoder.map().map_err(unreadable)? {
        let name = decoder.name().map_err(unreadable)?;
        let is_named = |position: &usize| {
            parameters
                .get(*position)
                .is_some_and(|parameter| parameter.name() == name)
        };
        let Some(position) = Some(in_order.len())
            .filter(is_named)
            .or_else(|| (0..parameters.len()).find(is_named))
        else {
            decoder.skip().map_err(unreadable)?;
            continue;
        };
        let value = PayloadFormat::read(parameters[position].value_type(), &mut decoder);
        let value =
            value.map_err(|error| error.to_argument_failure(&parameters[position], limits))?;
        if position == in_order.len() && others.is_empty() {
            in_order.push(value);
        } else {
            others.extend(in_order.drain(..).map(Some));
            others.resize_with(parameters.len(), || None);
            others[position] = Some(value);
        }
    }
    decoder.finish().map_err(unreadable)?;
    match in_order.len() == parameters.len() {
        true => Ok(in_order),
        false => method.arguments(in_order.into_iter().map(Some).chain(others)),
    }
}

fn unreadable_arguments(error: wirebean_payload::Error, limits: &Limits) -> RemoteError {
    PayloadFormat::value_error(error).to_arguments_failure(limits)
}

/// The reply or the failure for a call. `peer_size` is the caller's limit of messages.
pub(crate) fn write_outcome(
    outcome: Result<Answer, RemoteError>,
    limits: &Limits,
    peer_size: usize,
) -> Draft {
    let reply = outcome.and_then(|answer| {
        let mut draft = Draft::new(kind::REPLY);
        if answer.is_err() {
            draft.set_flag(IS_ERROR);
        }
        let (Ok(value) | Err(value)) = answer;
        let written = PayloadFormat::write(
            &value,
            &mut Encoder::new(&mut draft.bytes, limits.nesting()),
        );
        written.map_err(|error| error.to_answer_failure(limits))?;
        check_size(&draft, "the answer", limits, peer_size).map(|()| draft)
    });
    reply.unwrap_or_else(|failure| write_failure(kind::FAILURE, &failure))
}

pub(crate) fn check_size(
    draft: &Draft,
    what: &str,
    limits: &Limits,
    peer_size: usize,
) -> Result<(), RemoteError> {
    match draft.body_size() {
        size if size > limits.message_size() => Err(limits.too_large(what)),
        size if size > peer_size => Err(limits.too_large_for_peer(what, peer_size)),
        _ => Ok(()),
    }
}

pub(crate) fn read_reply(
    body: &[u8],
    flags: u8,
    method: &'static Method,
    limits: &Limits,
) -> Result<Answer, RemoteError> {
    let is_error = flags & IS_ERROR != 0;
    let mut decoder = Decoder::new(body, limits.nesting());
    let of = if is_error {
        method.error()
    } else {
        method.output()
    };
    let value = PayloadFormat::read(of, &mut decoder).and_then(|value| {
        decoder.finish().map_err(PayloadFormat::value_error)?;
        Ok(value)
    });
    let value = value.map_err(|error| error.to_answer_failure(limits))?;
    Ok(if is_error { Err(value) } else { Ok(value) })
}

/// A failure, or a going-away with its reason.
pub(crate) fn write_failure(kind: u8, failure: &RemoteError) -> Draft {
    let mut draft = Draft::new(kind);
    let written = Encoder::new(&mut draft.bytes, 4).value(failure);
    if written.is_ok() && draft.body_size() <= LARGEST_FAILURE {
        return draft;
    }
    write_failure(
        kind,
        &RemoteError::new(failure.kind(), excerpt_of(failure.message(), 1000)),
    )
}

pub(crate) fn read_failure(body: &[u8]) -> Option<RemoteError> {
    Decoder::new(body, 32).value().ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn text(text: &str) -> Vec<u8> {
        [&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat()
    }

    proptest! {
        #[test]
        fn a_head_is_read_whole_or_not_at_all(service in "\\PC{0,9}", key in "\\PC{0,9}", cut: prop::sample::Index) {
            let body = [vec![0, 0, 0, 9], text(&service), text("m"), vec![7; 25], text(""), text("Bearer t"), vec![0, 1], text(&key), text("v")].concat();
            let mut caller = Caller::default();
            let head = read_head(&body, 7, &mut caller).unwrap();
            prop_assert_eq!((head.service, head.method, head.arguments), (service.as_str(), "m", &[][..]));
            prop_assert_eq!(caller.metadata(&key), Some("v"));
            prop_assert!(read_head(&body[..cut.index(body.len())], 7, &mut caller).is_none());
        }

        #[test]
        fn noise_yields_no_more_than_it_holds(body: Vec<u8>, flags: u8) {
            let head = read_head(&body, flags, &mut Caller::default());
            prop_assert!(head.is_none_or(|head| head.arguments.len() + 8 <= body.len()));
        }
    }

    #[test]
    fn a_long_failure_is_cut_to_fit() {
        let failure = RemoteError::new(ErrorKind::NotFound, "\u{1}".repeat(100_000));
        let draft = write_failure(kind::FAILURE, &failure);
        assert!(draft.body_size() <= LARGEST_FAILURE);
        assert_eq!(
            read_failure(&draft.bytes[14..]).unwrap().kind(),
            ErrorKind::NotFound
        );
    }
}
