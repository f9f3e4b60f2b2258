//! Distributed garbage collection. Our objects need no leases; Java's may go without them.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use wirebean_java::Primitive::{Boolean, Int, Long, Short};
use wirebean_java::Scalar;
use wirebean_java_io::{Descriptor, Writer};
use wirebean_remote::RemoteError;

use super::{Address, Client, Failure, ObjectId, Operation, Refusal, Request, Returns, returning};

const CLEAN: Operation = Operation {
    number: 0,
    hash: -669196253586618813,
};
const DIRTY: Operation = Operation { number: 1, ..CLEAN };

/// What Java asks for and grants.
const LEASE_MILLIS: i64 = 600_000;
/// However little is granted, renewals do not follow each other faster than this.
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
/// Until a renewal that failed is tried again.
const RETRY_PAUSE: Duration = Duration::from_secs(5);

static LEASE: Descriptor = Descriptor::new("java.rmi.dgc.Lease", -5713411624328831948)
    .primitives(&[(Long, "value")])
    .objects(&["vmid"]);
static VMID: Descriptor =
    Descriptor::new("java.rmi.dgc.VMID", -538642295484486218).objects(&["addr", "uid"]);
static OBJ_ID: Descriptor = Descriptor::new("java.rmi.server.ObjID", -6386392263968365220)
    .primitives(&[(Long, "objNum")])
    .objects(&["space"]);
/// In the order of an object's id, so that its bytes can be copied.
static UID: Descriptor = Descriptor::new("java.rmi.server.UID", 1086053664494604050).primitives(&[
    (Int, "unique"),
    (Long, "time"),
    (Short, "count"),
]);

pub(super) async fn answer(request: Request<'_>) -> Result<Vec<u8>, Refusal> {
    let mut writer = returning();
    match request.operation {
        CLEAN => drop(
            request
                .arguments(&[None, Some(Long), None, Some(Boolean)])
                .await?,
        ),
        DIRTY => {
            request.arguments(&[None, Some(Long), None]).await?;
            writer.object(&LEASE);
            writer.field(Scalar::Long(LEASE_MILLIS));
            writer.null();
        }
        _ => return Err(Refusal::no_such_method("DGC")),
    }
    Ok(writer.finish())
}

/// Who holds the leases of one client.
pub(super) struct Holder {
    /// Eight bytes for its host, and a UID.
    identity: [u8; 22],
    sequence: AtomicI64,
}

impl Default for Holder {
    fn default() -> Self {
        Self {
            identity: std::array::from_fn(|_| fastrand::u8(..)),
            sequence: AtomicI64::new(i64::MIN),
        }
    }
}

impl Holder {
    fn dirty(&self, object: ObjectId) -> Vec<u8> {
        let mut writer = DIRTY.begin(ObjectId::DGC);
        writer.array("[Ljava.rmi.server.ObjID;", 1);
        write_fields(&mut writer, &OBJ_ID, &object.0[..8]);
        write_fields(&mut writer, &UID, &object.0[8..]);
        writer.primitive(Scalar::Long(self.sequence.fetch_add(1, Relaxed)));
        writer.object(&LEASE);
        writer.field(Scalar::Long(LEASE_MILLIS));
        writer.object(&VMID);
        writer.bytes(&self.identity[..8]);
        write_fields(&mut writer, &UID, &self.identity[8..]);
        writer.finish()
    }
}

fn write_fields(writer: &mut Writer, class: &'static Descriptor, bytes: &[u8]) {
    writer.object(class);
    for byte in bytes {
        writer.field(Scalar::Byte(byte.cast_signed()));
    }
}

impl Client {
    /// Takes or renews a lease, and says when to do so next. Only an unreachable object is an error.
    pub(super) async fn lease(
        &self,
        at: &Address,
        object: ObjectId,
    ) -> Result<Duration, RemoteError> {
        let granted = match self
            .exchange(at, &self.holder().dirty(object), Returns::Object)
            .await
        {
            Ok(returned) => returned
                .outcome()
                .ok()
                .and_then(|lease| lease.field("value")?.integer()),
            Err(Failure::Unsent(error)) => return Err(error),
            Err(Failure::Other(_)) => None,
        };
        let half =
            granted.map(|millis| Duration::from_millis(millis.clamp(0, LEASE_MILLIS) as u64 / 2));
        Ok(half.map_or(RETRY_PAUSE, |half| half.max(SHORTEST_PAUSE)))
    }

    /// Renews a lease for as long as it is polled.
    pub(super) async fn keep_lease(self, at: Address, object: ObjectId, mut pause: Duration) {
        loop {
            tokio::time::sleep(pause).await;
            let renewed = self.within_connect_time(self.lease(&at, object)).await;
            pause = renewed.unwrap_or(RETRY_PAUSE.min(pause));
        }
    }
}
