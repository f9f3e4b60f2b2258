//! One request, from its body to its reply.

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::{CONTENT_TYPE, SET_COOKIE};
use axum::http::request::Parts;
use axum::response::Response;
use bytes::Bytes;
use wirebean_http::{caller_of, read_body};
use wirebean_remote::{Caller, ErrorKind, Principal, RemoteError};

use super::Server;
use super::call::Calling;
use super::page::Page;
use super::reply::Reply;
use crate::batch::Batch;
use crate::files::Upload;
use crate::malformed::malformed;
use crate::push::PAGE_KEY;
use crate::settings::past_limit;
use crate::value::{Budget, Js};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Call,
    Poll,
}

impl Server {
    pub(super) async fn exchange(
        &self,
        request: Request,
        purpose: Purpose,
        is_json: bool,
    ) -> Response {
        let (head, body) = request.into_parts();
        let mut reply = Reply::new(&head, is_json, purpose == Purpose::Poll);
        let refusal = self.answer(&head, body, purpose, &mut reply).await.err();
        let cookie = reply.cookie.take();
        let mut response = reply.finish(refusal);
        response
            .headers_mut()
            .extend(cookie.map(|cookie| (SET_COOKIE, cookie)));
        response
    }

    async fn answer(
        &self,
        head: &Parts,
        body: Body,
        purpose: Purpose,
        reply: &mut Reply,
    ) -> Result<(), RemoteError> {
        let (caller, limits) = (caller_of(head), self.dispatcher.limits());
        // First, so that no stranger can fill the disk.
        let principal = self.dispatcher.admit(&caller).await?;
        let (text, upload) = self.receive(head, body).await?;
        let batch = Batch::parse(
            str::from_utf8(&text).map_err(|_| malformed("it is not UTF-8"))?,
            limits,
        )?;
        reply.address_to(&batch);
        let calls = if purpose == Purpose::Call {
            batch.calls(limits)?
        } else {
            Vec::new()
        };
        let page = Page::of(head, &batch, reply.dialect, principal.as_ref())?;
        reply.cookie = page.cookie;
        let visit = self.hub.sessions.visit(
            &page.secret,
            &batch.page(),
            principal.as_ref(),
            page.receipt,
        )?;
        if purpose == Purpose::Poll {
            let waiting = tokio::time::timeout(
                self.settings().poll_time,
                visit.0.next_pending(page.receipt),
            );
            let waited = self.hub.draining.run_until_cancelled(waiting).await;
            reply.pushes = waited
                .and_then(Result::ok)
                .unwrap_or_else(|| visit.0.pending(page.receipt));
            // An old engine takes this as the pause before its next poll.
            reply.add("0", &Ok(Js::Integer(0)), limits);
            return Ok(());
        }
        let (_place, files) = match upload {
            Some(mut upload) => {
                let busy = |_| {
                    past_limit(
                        ErrorKind::Overloaded,
                        "the uploads under way are at",
                        self.settings().uploads,
                        "uploads",
                    )
                };
                let place = self.hub.uploads.try_acquire().map_err(busy)?;
                visit.0.begin_upload(upload.progress.clone());
                (Some(place), upload.files().await?)
            }
            None => (None, Vec::new()),
        };
        let mut calling = Calling {
            server: self,
            batch: &batch,
            caller: with_attributes(caller, &batch, page.secret)?,
            owner: principal.as_ref().map(Principal::name),
            session: &visit.0,
            files,
            budget: Budget(limits.message_size()),
        };
        for call in calls {
            reply.add(call.id, &calling.run(&call).await, limits);
        }
        reply.pushes = visit.0.pending(page.receipt);
        Ok(())
    }

    /// The batch, and what is left to read if it has files.
    async fn receive(
        &self,
        head: &Parts,
        body: Body,
    ) -> Result<(Bytes, Option<Upload<'_>>), RemoteError> {
        let content_type = head
            .headers
            .get(CONTENT_TYPE)
            .and_then(|header| header.to_str().ok());
        let Some(boundary) = content_type.and_then(|header| multer::parse_boundary(header).ok())
        else {
            return Ok((read_body(body, self.dispatcher.limits()).await?, None));
        };
        let mut upload = Upload::begin(body, boundary, self.settings(), self.dispatcher.limits());
        Ok((upload.batch().await?, Some(upload)))
    }
}

/// Each call of the batch gets a copy of them, so they are held to what headers could carry.
fn with_attributes(
    mut caller: Caller,
    batch: &Batch<'_>,
    secret: String,
) -> Result<Caller, RemoteError> {
    const LARGEST: usize = 64 * 1024;
    let mut budget = Budget(LARGEST);
    for (name, value) in batch.attributes() {
        let spent = budget.spend(size_of::<[String; 2]>() + name.len() + value.len());
        spent.map_err(|_| {
            malformed(format_args!(
                "its attributes are larger than {LARGEST} bytes"
            ))
        })?;
        caller.set_metadata(name, value);
    }
    caller.set_metadata(PAGE_KEY, secret);
    Ok(caller)
}
