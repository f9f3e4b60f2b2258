//! Answers the calls that are posted to one export.

use async_trait::async_trait;
use axum::Router;
use axum::body::Bytes;
use axum::response::Response;
use wirebean_http::{
    Posted, binary_response, export_routes, failure_response, inflate, is_for_http,
};
use wirebean_java::{Error, Heap, Item, Tree};
use wirebean_java_rpc::{self as java, Overloads, Thrown};
use wirebean_remote::{Caller, Dispatcher, ErrorKind, RemoteError};

use crate::write::{self, Message};
use crate::{CARGO, Envelope, Family, Format, mangle, read};

struct Skeleton {
    family: Family,
    dispatcher: Dispatcher,
    methods: Overloads,
}

pub(crate) fn routes(family: Family, dispatcher: &Dispatcher) -> Router {
    let each = Overloads::of_each(dispatcher, |method| {
        vec![mangle::by_types(method), mangle::by_count(method)]
    });
    let skeletons = each.into_iter().map(|methods| Skeleton {
        family,
        dispatcher: dispatcher.clone(),
        methods,
    });
    export_routes(family.protocol_name(), dispatcher, skeletons)
}

#[async_trait]
impl Posted for Skeleton {
    async fn answer(&self, caller: Caller, body: Result<Bytes, RemoteError>) -> Response {
        let limits = self.dispatcher.limits();
        let mut reply = Reply {
            skeleton: self,
            envelope: self.family.default_envelope(),
            tree: Tree::default(),
        };
        let mut heap = java::heap(limits);
        let call = match body.and_then(|body| self.parse(&body, &mut reply.envelope, &mut heap)) {
            Ok(call) => call,
            Err(failure) => return reply.refuse("ProtocolException", &failure),
        };
        let (name, arguments) = (heap.text(call.method), heap.slots(call.arguments));
        if matches!(name, "_hessian_getAttribute" | "_burlap_getAttribute") {
            let attribute = arguments.first().and_then(|name| heap.view(*name).text());
            return match self.dispatcher.admit(&caller).await {
                Ok(_) => reply.attribute(attribute),
                Err(refusal) => reply.refuse("ServiceException", &refusal),
            };
        }
        let target = self.methods.choose(name, &heap, arguments, |_| false);
        let method = target.method();
        // Moved in, so that the message is let go before the handler runs.
        let read =
            move |method| java::read_arguments(method, &heap, heap.slots(call.arguments), limits);
        match self.dispatcher.call(target, caller, read).await {
            Err(failure) => reply.refuse("ServiceException", &failure),
            outcome => match java::write_outcome(method, outcome, &mut reply.tree, limits) {
                Ok(item) => reply.send(Message::Reply(item)),
                Err(thrown) => reply.fault("ServiceException", &thrown),
            },
        }
    }
}

impl Skeleton {
    /// Sets `envelope` as soon as it is known, so that a fault can be read.
    fn parse(
        &self,
        body: &[u8],
        envelope: &mut Envelope,
        heap: &mut Heap,
    ) -> Result<read::Call, RemoteError> {
        let limits = self.dispatcher.limits();
        let unreadable = |error| java::unreadable_call(error, limits);
        if self.family == Family::Burlap {
            return read::call(Format::Burlap, body, heap).map_err(unreadable);
        }
        let mut wrapper = java::heap(limits);
        let deflated = read::deflated(body, &mut wrapper).map_err(unreadable)?;
        let inflated = deflated
            .map(|bytes| inflate(bytes, "the request", limits))
            .transpose()?;
        let body = inflated.as_deref().unwrap_or(body);
        *envelope = read::envelope(body)
            .ok_or_else(|| unreadable(Error::new("the message is no Hessian call")))?;
        read::call(envelope.call, body, heap).map_err(unreadable)
    }
}

struct Reply<'a> {
    skeleton: &'a Skeleton,
    envelope: Envelope,
    tree: Tree<'static>,
}

impl Reply<'_> {
    fn attribute(mut self, name: Option<&str>) -> Response {
        let is_class = matches!(
            name,
            Some("java.api.class" | "java.home.class" | "java.object.class")
        );
        let interface =
            java::interface(self.skeleton.methods.export().service()).filter(|_| is_class);
        let item = interface.map_or(Item::Null, |name| Item::Text(self.tree.add_text(name)));
        self.send(Message::Reply(item))
    }

    fn refuse(mut self, code: &str, failure: &RemoteError) -> Response {
        if is_for_http(failure) {
            return failure_response(failure);
        }
        self.tree = Tree::default();
        let thrown = java::throw(failure, &mut self.tree);
        self.fault(code, &thrown)
    }

    fn fault(mut self, code: &str, thrown: &Thrown) -> Response {
        // Java's own has no detail then, and its client would wrap a checked exception.
        let is_missing = thrown.failure == Some(ErrorKind::NotFound);
        let mut text = |text: &str| Item::Text(self.tree.add_text(text));
        let mut pairs = vec![
            (
                "code",
                text(if is_missing {
                    "NoSuchMethodException"
                } else {
                    code
                }),
            ),
            ("message", text(&thrown.message)),
        ];
        pairs.extend(thrown.cargo.as_deref().map(|cargo| (CARGO, text(cargo))));
        pairs.extend((!is_missing).then_some(("detail", thrown.exception)));
        if thrown.failure.is_none() {
            return self.send(Message::Fault(&pairs));
        }
        // A refusal is sent however small the limit is.
        self.respond(
            write::message(self.envelope, Message::Fault(&pairs), &self.tree).unwrap_or_default(),
        )
    }

    fn send(self, message: Message<'_>) -> Response {
        let limits = self.skeleton.dispatcher.limits();
        match write::message(self.envelope, message, &self.tree) {
            Ok(bytes) if bytes.len() <= limits.message_size() => self.respond(bytes),
            Ok(_) => self.refuse("ServiceException", &limits.too_large("the answer")),
            Err(error) => self.refuse("ServiceException", &java::unreadable_answer(error, limits)),
        }
    }

    fn respond(&self, bytes: Vec<u8>) -> Response {
        match self.skeleton.family {
            Family::Hessian => binary_response("application/x-hessian", bytes),
            Family::Burlap => binary_response("text/xml; charset=utf-8", bytes),
        }
    }
}
