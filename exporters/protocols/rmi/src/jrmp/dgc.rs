//! RMI's distributed garbage collection (DGC).
//!
//! A JVM may collect a remote object on which no client holds a lease, so our client takes leases
//! and renews them. Our own objects are never collected, so our server grants every lease and
//! records none.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use wirebean_java::Primitive::{Boolean, Int, Long, Short};
use wirebean_java::Scalar;
use wirebean_java_io::{Descriptor, Writer};
use wirebean_remote::RemoteError;

use super::{
    Address, CallError, Client, ObjectId, Operation, Refusal, Request, ReturnKind,
    begin_value_return,
};

/// `DGC.clean`, which releases a lease.
const CLEAN: Operation = Operation {
    number: 0,
    hash: -669196253586618813,
};
/// `DGC.dirty`, which takes or renews a lease.
const DIRTY: Operation = Operation { number: 1, ..CLEAN };

/// The duration of a lease that Java requests and grants by default.
const LEASE_MILLIS: i64 = 600_000;
/// The shortest time between two renewals, however short a lease the server grants.
const MIN_RENEWAL_DELAY: Duration = Duration::from_millis(100);
/// The time until a failed renewal is retried.
const RETRY_DELAY: Duration = Duration::from_secs(5);

static LEASE: Descriptor = Descriptor::new("java.rmi.dgc.Lease", -5713411624328831948)
    .primitives(&[(Long, "value")])
    .objects(&["vmid"]);
static VMID: Descriptor =
    Descriptor::new("java.rmi.dgc.VMID", -538642295484486218).objects(&["addr", "uid"]);
static OBJ_ID: Descriptor = Descriptor::new("java.rmi.server.ObjID", -6386392263968365220)
    .primitives(&[(Long, "objNum")])
    .objects(&["space"]);
/// The fields are in the same order as in an `ObjectId`, so that the id's bytes can be copied.
static UID: Descriptor = Descriptor::new("java.rmi.server.UID", 1086053664494604050).primitives(&[
    (Int, "unique"),
    (Long, "time"),
    (Short, "count"),
]);

/// Answers a call to our server's garbage collector.
pub(super) async fn answer(request: Request<'_>) -> Result<Vec<u8>, Refusal> {
    let mut writer = begin_value_return();
    match request.operation {
        CLEAN => {
            let parameters = [None, Some(Long), None, Some(Boolean)];
            request.read_arguments(&parameters).await?;
        }
        DIRTY => {
            request.read_arguments(&[None, Some(Long), None]).await?;
            writer.object(&LEASE);
            writer.field(Scalar::Long(LEASE_MILLIS));
            writer.null();
        }
        _ => return Err(Refusal::no_such_method("DGC")),
    }
    Ok(writer.finish())
}

/// The identity under which one client holds its leases.
pub(super) struct LeaseHolder {
    /// A random `java.rmi.dgc.VMID`: eight bytes for the host, followed by a UID.
    vm_id: [u8; 22],
    /// The sequence number of the next `DGC.dirty` call.
    sequence: AtomicI64,
}

impl Default for LeaseHolder {
    fn default() -> Self {
        Self {
            vm_id: std::array::from_fn(|_| fastrand::u8(..)),
            sequence: AtomicI64::new(i64::MIN),
        }
    }
}

impl LeaseHolder {
    /// Encodes the call `DGC.dirty(ids, sequenceNumber, lease)` for `object`.
    fn encode_dirty_call(&self, object: ObjectId) -> Vec<u8> {
        let mut writer = DIRTY.begin_call(ObjectId::DGC);

        writer.array("[Ljava.rmi.server.ObjID;", 1);
        write_raw_object(&mut writer, &OBJ_ID, &object.0[..8]);
        write_raw_object(&mut writer, &UID, &object.0[8..]);

        writer.primitive(Scalar::Long(self.sequence.fetch_add(1, Relaxed)));

        writer.object(&LEASE);
        writer.field(Scalar::Long(LEASE_MILLIS));
        writer.object(&VMID);
        writer.bytes(&self.vm_id[..8]);
        write_raw_object(&mut writer, &UID, &self.vm_id[8..]);
        writer.finish()
    }
}

/// Begins an object of `class`, whose primitive fields are already encoded in `field_bytes`.
fn write_raw_object(writer: &mut Writer, class: &'static Descriptor, field_bytes: &[u8]) {
    writer.object(class);
    for byte in field_bytes {
        writer.field(Scalar::Byte(byte.cast_signed()));
    }
}

impl Client {
    /// Takes or renews a lease on `object`, and returns the delay until the next renewal.
    ///
    /// Fails only if the request cannot be delivered. After any other problem, the returned delay
    /// is the delay for a retry.
    pub(super) async fn request_lease(
        &self,
        address: &Address,
        object: ObjectId,
    ) -> Result<Duration, RemoteError> {
        let call = self.lease_holder().encode_dirty_call(object);
        let reply = match self.exchange(address, &call, ReturnKind::Object).await {
            Ok(reply) => reply,
            Err(CallError::NotDelivered(error)) => return Err(error),
            Err(CallError::Other(_)) => return Ok(RETRY_DELAY),
        };

        let lease = reply.outcome().ok();
        let Some(granted_millis) = lease.and_then(|lease| lease.field("value")?.integer()) else {
            return Ok(RETRY_DELAY);
        };
        let half_of_lease = Duration::from_millis(granted_millis.clamp(0, LEASE_MILLIS) as u64 / 2);
        Ok(half_of_lease.max(MIN_RENEWAL_DELAY))
    }

    /// Waits for `delay`, and then keeps renewing the lease on `object` until it is cancelled.
    pub(super) async fn keep_renewing_lease(
        self,
        address: Address,
        object: ObjectId,
        mut delay: Duration,
    ) {
        loop {
            tokio::time::sleep(delay).await;
            let renewing = self.request_lease(&address, object);
            let next_delay = self.with_connect_timeout(renewing).await;
            delay = next_delay.unwrap_or(RETRY_DELAY.min(delay));
        }
    }
}
