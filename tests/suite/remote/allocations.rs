//! Counts the allocations of one call. Unlike a timing, the count is the same on every run.

use wirebean::prelude::*;
use wirebean::remote::local_addr;

use crate::support::empty_builder;

/// The budget for the client and the server together.
const MAX_ALLOCATIONS_PER_CALL: u64 = 18;
const CALLS: u64 = 100;

#[service]
trait Arithmetic {
    async fn add(&self, left: i64, right: i64) -> Result<i64, RemoteError>;
}

#[derive(Component)]
struct Adder;

#[remote]
impl Arithmetic for Adder {
    async fn add(&self, left: i64, right: i64) -> Result<i64, RemoteError> {
        Ok(left + right)
    }
}

async fn server_and_client() -> (Container, Container) {
    let server = app!().set("remote.listen.wire", "127.0.0.1:0");
    let server = server.start().await.unwrap();
    let url = format!("wire://{}", local_addr(&server, "wire").unwrap());
    let client = empty_builder().set("remote.clients.Arithmetic.url", &url);
    (server, client.start().await.unwrap())
}

#[test]
fn add_over_wire_allocates_no_more_than_its_budget() {
    // The counter sees only the current thread, so the server and the client both run on it.
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_all().build().unwrap();
    let (_server, client) = runtime.block_on(server_and_client());
    let arithmetic = client.get::<dyn Arithmetic>().unwrap();
    let calls = async || {
        for _ in 0..CALLS {
            assert_eq!(arithmetic.add(1, 2).await, Ok(3));
        }
    };
    // The first calls also connect, and grow buffers and tables.
    runtime.block_on(calls());

    let counted = allocation_counter::measure(|| runtime.block_on(calls()));
    println!("{CALLS} calls: {counted:?}");
    let per_call = counted.count_total / CALLS;
    assert!(
        (1..=MAX_ALLOCATIONS_PER_CALL).contains(&per_call),
        "a call makes {per_call} allocations"
    );
}
