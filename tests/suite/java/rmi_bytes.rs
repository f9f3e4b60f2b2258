//! What no stock client sends.

use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use wirebean::remote::{ErrorKind, local_addr};

use super::rmi::server;
use super::shop::Shop;
use crate::remote::lab::failure;
use crate::support::bare;

const HEADER: &[u8] = b"\xac\xed\0\x05";
const INVOKE: i64 = -5752512342587169831;
/// Java's clients keep this number across our releases.
const SHOP: i64 = -5629194695243906577;

fn utf(text: &str) -> Vec<u8> {
    [&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat()
}

fn text(text: &str) -> Vec<u8> {
    [vec![0x74], utf(text)].concat()
}

fn reference(handle: u32) -> Vec<u8> {
    [&[0x71][..], &(0x7e_0000 + handle).to_be_bytes()].concat()
}

/// It takes a handle, and one more for each field.
fn class(name: &str, flags: u8, fields: &[&str], codebase: &[u8]) -> Vec<u8> {
    let described = fields
        .iter()
        .flat_map(|field| [vec![b'L'], utf(field), text("La;")].concat());
    let head = [
        vec![0x72],
        utf(name),
        vec![0; 8],
        vec![flags, 0, fields.len() as u8],
    ]
    .concat();
    [
        head,
        described.collect(),
        codebase.to_vec(),
        vec![0x78, 0x70],
    ]
    .concat()
}

fn array(length: i32) -> Vec<u8> {
    [
        vec![0x75],
        class("[La;", 2, &[], b""),
        length.to_be_bytes().into(),
    ]
    .concat()
}

/// It takes six handles before its arguments.
fn invocation(method: &str, arguments: &[u8], attributes: &[u8], codebase: &[u8]) -> Vec<u8> {
    let described = class(
        "Invocation",
        2,
        &["methodName", "arguments", "attributes"],
        codebase,
    );
    [
        &[0x73][..],
        &described,
        &text(method),
        arguments,
        attributes,
    ]
    .concat()
}

fn call(object: i64, hash: i64, arguments: &[u8]) -> Vec<u8> {
    let target = [
        &object.to_be_bytes()[..],
        &[0; 14],
        &[0xff; 4],
        &hash.to_be_bytes(),
    ]
    .concat();
    [
        b"JRMI\0\x02\x4c\x50",
        HEADER,
        &[0x77, 34],
        &target,
        arguments,
    ]
    .concat()
}

async fn answer_to(address: SocketAddr, bytes: &[u8]) -> String {
    let mut stream = TcpStream::connect(address).await.unwrap();
    stream.write_all(bytes).await.unwrap();
    let mut answer = Vec::new();
    crate::support::soon(stream.read_to_end(&mut answer))
        .await
        .unwrap();
    String::from_utf8_lossy(&answer).into_owned()
}

#[tokio::test]
async fn a_broken_or_hostile_call_gets_an_exception_and_harms_no_other() {
    let app = server("remote.limits = { message_size = '1MiB', request_time = '2s' }")
        .start()
        .await
        .unwrap();
    let address = local_addr(&app, "rmi").unwrap();
    let of_any = |value: Vec<u8>| invocation("any", &[array(1), value].concat(), &[0x70], b"");
    // Each array holds the next twice, the second time by reference.
    let doubling = [
        array(2).repeat(40),
        vec![0x70; 2],
        (0..39)
            .rev()
            .flat_map(|level| reference(11 + 2 * level))
            .collect(),
    ]
    .concat();
    let repeated = [text("k"), reference(8)].concat().repeat(100);
    let attributes = [
        vec![0x73],
        class("java.util.HashMap", 3, &[], b""),
        text(&"x".repeat(60_000)),
        reference(8),
        repeated,
        vec![0x78],
    ]
    .concat();
    for (arguments, expected) in [
        (of_any(array(i32::MAX)), "remote.limits.message_size"),
        (of_any(array(-1)), "a length is negative"),
        (of_any(array(1).repeat(2000)), "remote.limits.nesting"),
        (of_any([array(1), reference(9)].concat()), "cycle"),
        (of_any(doubling), "remote.limits.message_size"),
        (of_any(reference(999)), "points to nothing"),
        (of_any(vec![0x74, 0, 1, 0xff]), "not UTF-8"),
        (of_any(array(5)), "remote.limits.request_time"),
        (
            invocation("kind", &[0x70], &attributes, b""),
            "remote.limits.message_size",
        ),
        (text("kind"), "not a RemoteInvocation"),
        (invocation("kind", &[0x70], &[0x70], b""), "nothing"),
    ] {
        assert_says!(
            answer_to(address, &call(SHOP, INVOKE, &arguments)).await,
            expected
        );
    }
    assert_says!(
        answer_to(address, &call(77, INVOKE, b"")).await,
        "NoSuchObjectException"
    );
    assert_says!(
        answer_to(address, &call(SHOP, 1, b"")).await,
        "unrecognized method hash"
    );
    assert_says!(
        answer_to(address, &call(0, 2571371476350237748, b"")).await,
        "Modern",
        "Shop"
    );
    assert_eq!(answer_to(address, b"JRMI\0\x02\x4d").await, "\x4f");
}

#[tokio::test]
async fn a_codebase_is_never_fetched() {
    let app = server("").start().await.unwrap();
    let codebase = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = text(&format!("http://{}/", codebase.local_addr().unwrap()));
    let bytes = call(SHOP, INVOKE, &invocation("kind", &[0x70], &[0x70], &url));
    assert_says!(
        answer_to(local_addr(&app, "rmi").unwrap(), &bytes).await,
        "nothing"
    );
    codebase.set_nonblocking(true).unwrap();
    assert_eq!(
        codebase.accept().unwrap_err().kind(),
        std::io::ErrorKind::WouldBlock
    );
}

#[tokio::test]
async fn a_registry_that_answers_nonsense_or_nothing_is_unavailable() {
    let greeted = [b"\x4e\0\0\0\0\0\0\x51", HEADER, &[0x77, 15, 1], &[0; 14]].concat();
    for (answer, expected) in [
        (b"HTTP/1.1 400".to_vec(), "does not answer in RMI"),
        ([greeted.clone(), text("a")].concat(), "not a stub"),
        (
            [greeted.clone(), array(i32::MAX)].concat(),
            "remote.limits.message_size",
        ),
        (greeted, "remote.limits.connect_time"),
    ] {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("rmi://{}/Shop", listener.local_addr().unwrap());
        let toml = format!(
            "[remote]\nlimits.connect_time = '2s'\nclients.Shop = {{ url = '{url}', retries = 0 }}"
        );
        let app = bare().config_str(&toml).start().await.unwrap();
        let shop = app.get::<dyn Shop>().unwrap();
        let (outcome, _open) = tokio::join!(shop.kind(), async {
            let mut stream = listener.accept().await.unwrap().0;
            stream.write_all(&answer).await.unwrap();
            stream
        });
        assert_says!(failure(outcome, ErrorKind::Unavailable), expected);
    }
}
