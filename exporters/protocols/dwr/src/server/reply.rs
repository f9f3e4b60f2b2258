//! Writes the reply to a batch, for our engine or for one of DWR's.

use std::sync::Arc;

use axum::extract::OriginalUri;
use axum::http::HeaderValue;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use wirebean_http::mark_failure;
use wirebean_remote::{ErrorKind, Limits, RemoteError};

use super::call::Outcome;
use super::exception::{class_of, of_failure};
use crate::batch::Batch;
use crate::push::Push;
use crate::value::{Js, Syntax, quoted};

/// An engine strips this, and a foreign page's script tag stops at it.
const SCRIPT_GUARD: &str =
    "throw 'allowScriptTagRemoting is false.';\n//#DWR-INSERT\n//#DWR-REPLY\n";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Json,
    Dwr2,
    /// With the number of the engine in its page.
    Dwr3(u32),
}

pub(super) struct Reply {
    pub(super) dialect: Dialect,
    pub(super) pushes: Vec<(u64, Arc<Push>)>,
    pub(super) cookie: Option<HeaderValue>,
    is_poll: bool,
    /// `remote.dwr.path`, under whatever the router is nested in.
    base: String,
    /// Quoted. None until the batch has been read.
    batch_id: Option<String>,
    answers: Vec<String>,
    size: usize,
}

impl Reply {
    pub(super) fn new(request: &Parts, is_json: bool, is_poll: bool) -> Self {
        let path = request
            .extensions
            .get::<OriginalUri>()
            .map_or(&request.uri, |uri| &uri.0)
            .path();
        Self {
            dialect: if is_json {
                Dialect::Json
            } else {
                Dialect::Dwr2
            },
            pushes: Vec::new(),
            cookie: None,
            is_poll,
            base: path.rsplit_once("/call/").unwrap_or_default().0.to_owned(),
            batch_id: None,
            answers: Vec::new(),
            size: 0,
        }
    }

    pub(super) fn address_to(&mut self, batch: &Batch<'_>) {
        self.batch_id = Some(quoted(batch.name("batchId").unwrap_or("0")));
        if let (Dialect::Dwr2, Some(instance)) = (self.dialect, batch.name("instanceId")) {
            self.dialect = Dialect::Dwr3(instance.parse().unwrap_or(0));
        }
    }

    pub(super) fn add(&mut self, call_id: &str, outcome: &Outcome, limits: &Limits) {
        let mut answer = self.answer(call_id, outcome);
        if self.size + answer.len() > limits.message_size() {
            answer = self.answer(call_id, &Err(of_failure(&limits.too_large("the answer"))));
        }
        self.size += answer.len();
        self.answers.push(answer);
    }

    fn answer(&self, call_id: &str, outcome: &Outcome) -> String {
        let ((member, function), value) = match outcome {
            Ok(value) => (("value", "Callback"), value),
            Err(exception) => (("exception", "Exception"), exception),
        };
        if self.dialect == Dialect::Json {
            return format!(r#"{{"{member}":{}}}"#, value.render(Syntax::Json));
        }
        let (batch_id, value) = (
            self.batch_id.as_deref().unwrap_or_default(),
            value.render(Syntax::Script(&self.base)),
        );
        format!(
            "{}{function}({batch_id},{},{value});\n",
            self.handler_prefix(),
            quoted(call_id)
        )
    }

    fn handler_prefix(&self) -> &'static str {
        match self.dialect {
            Dialect::Dwr2 => "dwr.engine._remoteHandle",
            _ => "dwr.engine.remote.handle",
        }
    }

    /// With a `refusal`, none of the batch has run.
    pub(super) fn finish(self, refusal: Option<RemoteError>) -> Response {
        let error = refusal.as_ref().map(|refusal| {
            let kind = Js::of(&refusal.kind(), 1).unwrap_or_default();
            Js::object([
                ("name", class_of(refusal).into()),
                ("message", refusal.message().into()),
                ("kind", kind),
            ])
        });
        let (content_type, body) = match self.dialect {
            Dialect::Json => ("application/json", self.json(error)),
            _ => ("text/javascript; charset=utf-8", self.script(error)),
        };
        let headers = [
            (CONTENT_TYPE, content_type),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (CACHE_CONTROL, "no-store"),
        ];
        let mut response = (headers, body).into_response();
        // Old engines read a reply only under the status 200.
        if let Some(kind) = refusal.map(|refusal| refusal.kind())
            && (self.dialect == Dialect::Json
                || kind.never_ran()
                || kind == ErrorKind::Unauthenticated)
        {
            mark_failure(&mut response, kind);
        }
        response
    }

    fn json(&self, error: Option<Js>) -> String {
        if let Some(error) = error {
            return Js::object([("error", error)]).render(Syntax::Json);
        }
        let pushes = self
            .pushes
            .iter()
            .map(|(number, push)| format!(r#"[{number},"{}",{}]"#, push.function, push.json));
        format!(
            r#"{{"pushes":[{}],"answers":[{}]}}"#,
            Vec::from_iter(pushes).join(","),
            self.answers.join(",")
        )
    }

    fn script(&self, error: Option<Js>) -> String {
        let statements = match (
            error.map(|error| error.render(Syntax::Script(""))),
            &self.batch_id,
        ) {
            (None, _) => {
                String::from_iter(
                    self.pushes
                        .iter()
                        .map(|(number, push)| self.push_statement(*number, push)),
                ) + &self.answers.concat()
            }
            (Some(error), Some(batch_id)) => format!(
                "{}BatchException({error},{batch_id});\n",
                self.handler_prefix()
            ),
            // The body did not say which engine sent it.
            (Some(error), None) => format!(
                "if(dwr.engine.remote)dwr.engine.remote.handleBatchException({error});else dwr.engine._remoteHandleBatchException({error});\n"
            ),
        };
        match self.dialect {
            Dialect::Dwr3(instance) => format!(
                "{SCRIPT_GUARD}//#DWR-START#\n(function(){{\nif(!window.dwr)return;\nvar dwr=window.dwr._[{instance}];\n{statements}}})();\n//#DWR-END#\n"
            ),
            _ if self.is_poll => format!("{SCRIPT_GUARD}//#DWR-START#\n{statements}//#DWR-END#\n"),
            _ => format!("{SCRIPT_GUARD}{statements}"),
        }
    }

    fn push_statement(&self, number: u64, push: &Push) -> String {
        let arguments = &push.script[1..push.script.len() - 1];
        let call = format!("window.{}({arguments});", push.function);
        match self.dialect {
            Dialect::Dwr2 => format!("try{{{call}}}catch(error){{console.error(error);}}\n"),
            _ => format!("dwr.engine.remote.handleReverseAjax({number},function(){{{call}}});\n"),
        }
    }
}
