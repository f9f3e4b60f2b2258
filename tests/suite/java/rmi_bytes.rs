//! RMI messages that no stock client or server sends, built byte by byte.

use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use wirebean::remote::{ErrorKind, local_addr};

use super::rmi::server;
use super::shop::Shop;
use crate::remote::lab::expect_error;
use crate::support::empty_builder;

/// The magic number and the version of a Java object stream.
const HEADER: &[u8] = b"\xac\xed\0\x05";
/// The hash of Spring's method `RmiInvocationHandler.invoke`.
const INVOKE: i64 = -5752512342587169831;
/// The object number of the export `Shop`. Java clients keep it in their stubs, so it must not
/// change between releases.
const SHOP: i64 = -5629194695243906577;
/// The object number of the registry.
const REGISTRY: i64 = 0;
/// The hash of the method `Registry.list`.
const LIST: i64 = 2571371476350237748;

fn utf(text: &str) -> Vec<u8> {
    [&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat()
}

fn text(text: &str) -> Vec<u8> {
    [vec![0x74], utf(text)].concat()
}

fn reference(handle: u32) -> Vec<u8> {
    [&[0x71][..], &(0x7e_0000 + handle).to_be_bytes()].concat()
}

/// Encodes a class descriptor. It uses up one handle, and one more for each field.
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

/// Encodes a `RemoteInvocation`. It uses up six handles before the arguments.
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
    crate::support::within_timeout(stream.read_to_end(&mut answer))
        .await
        .unwrap();
    String::from_utf8_lossy(&answer).into_owned()
}

/// Checks that `answer` is the result of `Shop.kind`, and not an exception with the same word.
#[track_caller]
fn assert_returns_kind(answer: &str) {
    let result = String::from_utf8(text("nothing")).unwrap();
    assert!(answer.ends_with(&result), "{answer:?}");
}

/// Returns forty nested arrays. Each holds the next twice, the second time by reference.
fn doubling_arrays() -> Vec<u8> {
    let references = (0..39).rev().flat_map(|level| reference(11 + 2 * level));
    [array(2).repeat(40), vec![0x70; 2], references.collect()].concat()
}

/// Returns a map of attributes that refers to one long string a hundred times.
fn repetitive_attributes() -> Vec<u8> {
    [
        vec![0x73],
        class("java.util.HashMap", 3, &[], b""),
        text(&"x".repeat(60_000)),
        reference(8),
        [text("k"), reference(8)].concat().repeat(100),
        vec![0x78],
    ]
    .concat()
}

#[tokio::test]
async fn a_malformed_or_oversized_call_gets_an_exception_and_harms_no_other() {
    let builder = server("remote.limits = { message_size = '1MiB', request_time = '2s' }");
    let app = builder.start().await.unwrap();
    let address = local_addr(&app, "rmi").unwrap();

    let of_any = |value: Vec<u8>| invocation("any", &[array(1), value].concat(), &[0x70], b"");
    for (arguments, expected) in [
        (of_any(array(i32::MAX)), "remote.limits.message_size"),
        (of_any(array(-1)), "a length is negative"),
        (of_any(array(1).repeat(2000)), "remote.limits.nesting"),
        (of_any([array(1), reference(9)].concat()), "cycle"),
        (of_any(doubling_arrays()), "remote.limits.message_size"),
        (of_any(reference(999)), "points to nothing"),
        (of_any(vec![0x74, 0, 1, 0xff]), "not UTF-8"),
        (of_any(array(5)), "remote.limits.request_time"),
        (
            invocation("kind", &[0x70], &repetitive_attributes(), b""),
            "remote.limits.message_size",
        ),
        (text("kind"), "not a RemoteInvocation"),
    ] {
        let answer = answer_to(address, &call(SHOP, INVOKE, &arguments)).await;
        assert_says!(answer, "Exception", expected);
    }

    let valid = invocation("kind", &[0x70], &[0x70], b"");
    assert_returns_kind(&answer_to(address, &call(SHOP, INVOKE, &valid)).await);
}

#[tokio::test]
async fn an_unknown_object_method_or_subprotocol_is_refused_and_the_registry_lists_the_exports() {
    let app = server("").start().await.unwrap();
    let address = local_addr(&app, "rmi").unwrap();

    let unknown_object = answer_to(address, &call(77, INVOKE, b"")).await;
    assert_says!(unknown_object, "NoSuchObjectException");
    let unknown_method = answer_to(address, &call(SHOP, 1, b"")).await;
    assert_says!(unknown_method, "unrecognized method hash");
    // The multiplex protocol gets the answer "protocol not supported".
    assert_eq!(answer_to(address, b"JRMI\0\x02\x4d").await, "\x4f");

    let names = answer_to(address, &call(REGISTRY, LIST, b"")).await;
    assert_says!(names, "Modern", "Shop");
}

#[tokio::test]
async fn a_codebase_is_never_fetched() {
    let app = server("").start().await.unwrap();
    let codebase = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = text(&format!("http://{}/", codebase.local_addr().unwrap()));
    let bytes = call(SHOP, INVOKE, &invocation("kind", &[0x70], &[0x70], &url));
    assert_returns_kind(&answer_to(local_addr(&app, "rmi").unwrap(), &bytes).await);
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
        let app = empty_builder().config_str(&toml).start().await.unwrap();
        let shop = app.get::<dyn Shop>().unwrap();
        let (outcome, _open) = tokio::join!(shop.kind(), async {
            let mut stream = listener.accept().await.unwrap().0;
            stream.write_all(&answer).await.unwrap();
            stream
        });
        assert_says!(expect_error(outcome, ErrorKind::Unavailable), expected);
    }
}
