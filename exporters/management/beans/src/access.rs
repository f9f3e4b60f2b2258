//! What every face of the management listeners works with, and who may use a face.

use std::sync::Arc;

use tokio::sync::{Semaphore, SemaphorePermit};
use tokio_util::sync::CancellationToken;
use wirebean_http::{Provenance, caller_of};
use wirebean_remote::{Caller, ErrorKind, Guard, Metrics, Principal, RemoteError};

use crate::BeanServer;
use crate::health::Checks;
use crate::settings::Settings;

pub(crate) struct Faces {
    pub(crate) server: Arc<BeanServer>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) guard: Arc<Guard>,
    pub(crate) checks: Checks,
    pub(crate) metrics: Option<Arc<Metrics>>,
    pub(crate) in_flight: Semaphore,
    /// Ends the streams of notifications, which would otherwise never drain.
    pub(crate) closing: CancellationToken,
}

/// Somebody who may read.
#[derive(Debug)]
pub struct Operator {
    /// None if they are anonymous.
    pub principal: Option<Principal>,
    /// Whether they may also write and invoke.
    pub may_change: Result<(), RemoteError>,
}

/// Whether a request that may read may also write and invoke. It is among its extensions.
#[derive(Clone)]
pub(crate) struct MayChange(pub(crate) Result<(), RemoteError>);

impl Faces {
    pub(crate) fn take_place(&self) -> Result<SemaphorePermit<'_>, RemoteError> {
        let place = self.in_flight.try_acquire();
        place.map_err(|_| self.settings.limits.too_many_calls())
    }

    pub(crate) async fn admit_caller(
        &self,
        face: &str,
        caller: &Caller,
    ) -> Result<Operator, RemoteError> {
        let allows_anonymous = self.settings.allows_anonymous(face);
        let principal = self.guard.admit(caller, allows_anonymous).await?;
        if principal.is_some() && !allows_anonymous {
            Guard::authorise(principal.as_ref(), &["monitor", "admin"])?;
        }
        let may_change = match self.guard.is_active() {
            true => Guard::authorise(principal.as_ref(), &["admin"]),
            false => Ok(()),
        };
        Ok(Operator {
            principal,
            may_change,
        })
    }

    pub(crate) async fn admit(
        &self,
        face: &str,
        request: &axum::http::request::Parts,
    ) -> Result<MayChange, RemoteError> {
        let denied = |reason: &str| RemoteError::new(ErrorKind::PermissionDenied, reason);
        let provenance = request.extensions.get::<Provenance>().copied();
        if provenance == Some(Provenance::ForeignLink) && face != "console" {
            return Err(denied(
                "a link from another site cannot lead here; open the address yourself",
            ));
        }
        let operator = self.admit_caller(face, &caller_of(request)).await?;
        Ok(MayChange(match provenance {
            Some(Provenance::Trusted) => operator.may_change,
            _ => Err(denied(
                "this browser does not say which page sent the request; use POST to write or invoke",
            )),
        }))
    }
}
