//! Hessian and Burlap messages that no stock client sends: the rarer encodings, and bad input.

use std::io::Write;
use std::net::SocketAddr;

use wirebean::Container;
use wirebean::remote::local_addr;

use super::shop;
use crate::support::http::{self, Response};

struct Server {
    _app: Container,
    address: SocketAddr,
}

impl Server {
    async fn start() -> Self {
        let toml = "[remote]\nprotocols = ['hessian', 'burlap']\nlisten.http = '127.0.0.1:0'\nlimits.message_size = '1MiB'";
        let app = shop::server(toml).start().await.unwrap();
        let address = local_addr(&app, "http").unwrap();
        Self { _app: app, address }
    }

    async fn post(&self, protocol: &str, headers: &[&str], body: &[u8]) -> Response {
        let response = http::send(
            self.address,
            &format!("POST /{protocol}/Shop"),
            headers,
            body,
        )
        .await;
        assert_eq!(response.status, 200, "{}", response.body);
        response
    }

    /// Calls the method `any` with `value`, and returns the reply without its envelope.
    async fn any(&self, value: &[u8]) -> Vec<u8> {
        self.post("hessian", &[], &call("any", value)).await.bytes[4..].to_vec()
    }

    /// Sends `body`, asserts that the reply is a fault, and returns the reply as text.
    async fn fault(&self, body: &[u8]) -> String {
        let response = self.post("hessian", &[], body).await;
        let starts = |start: &[u8]| response.bytes.starts_with(start);
        assert!(
            starts(b"H\x02\x00FH") || starts(b"r\x01\x00f"),
            "{}",
            response.body
        );
        response.body
    }
}

fn call(method: &str, argument: &[u8]) -> Vec<u8> {
    [
        b"H\x02\x00C",
        &[method.len() as u8][..],
        method.as_bytes(),
        b"\x91",
        argument,
    ]
    .concat()
}

#[tokio::test]
async fn each_envelope_gets_its_own_reply() {
    let server = Server::start().await;
    let cases: [(&[u8], &[u8]); 6] = [
        (
            b"c\x02\x00m\x00\x03anyI\x00\x00\x00\x05z",
            b"H\x02\x00R\x95",
        ),
        (
            b"c\x01\x00m\x00\x03anyI\x00\x00\x00\x05z",
            b"r\x01\x00I\x00\x00\x00\x05z",
        ),
        (b"c\x00\x01m\x00\x06any__1Nz", b"r\x01\x00Nz"),
        (
            b"c\x01\x00H\x00\x02txS\x00\x01am\x00\x0aany_ObjectX\x00\x01az",
            b"r\x01\x00S\x00\x01az",
        ),
        (b"H\x02\x00C\x03any\x91\x95", b"H\x02\x00R\x95"),
        (b"C\x04fail\x91\x00", b"H\x02\x00RN"),
    ];
    for (request, reply) in cases {
        let response = server.post("hessian", &[], request).await;
        assert_eq!(response.bytes, reply);
        assert_eq!(
            response.header("content-type"),
            Some("application/x-hessian")
        );
    }
    assert_eq!(
        http::get(server.address, "/hessian/Shop", &[]).await.status,
        405
    );
    let unknown = http::send(server.address, "POST /hessian/Shoq", &[], "").await;
    assert_eq!(unknown.status, 404);
    assert_says!(unknown.body, "did you mean `Shop`");
}

#[tokio::test]
async fn the_rarer_forms_of_hessian_2_are_read() {
    let server = Server::start().await;
    let cases: [(&[u8], &[u8]); 8] = [
        // A surrogate pair that is split between two chunks, and final chunks in the short form.
        (
            b"R\x00\x01\xed\xa0\xbd\x01\xed\xb8\x80",
            b"\x02\xed\xa0\xbd\xed\xb8\x80",
        ),
        (b"A\x00\x01\x05\x21\x06", b"\x7a\x95\x96"),
        // The second list reuses the type of the first, and the third refers to the first.
        (
            b"WU\x04[int\x91Z\x71\x90\x92Q\x91Z",
            b"\x7b\x79\x91\x79\x92\x79\x91",
        ),
        // Two class definitions in a row, and the long form of an object.
        (b"C\x01A\x90C\x01B\x91\x01xO\x91T", b"H\x01xTZ"),
        (b"M\x01A\x91NZ", b"H\x011NZ"),
        (b"Y\x00\x00\x00\x01", b"\x91"),
        (b"K\x00\x00\x00\x01", b"\x141970-01-01T00:01:00Z"),
        (b"\x5f\x00\x00\x00\x09", b"\x5f\x00\x00\x00\x09"),
    ];
    for (value, echoed) in cases {
        assert_eq!(server.any(value).await, echoed, "{}", value.escape_ascii());
    }
    let mut many_classes = b"W".to_vec();
    for number in 0..17 {
        many_classes.extend([
            b'C',
            1,
            b'a',
            0x91,
            1,
            b'a' + number,
            b'O',
            0x90 + number,
            b'N',
        ]);
    }
    many_classes.push(b'Z');
    assert!(server.any(&many_classes).await.ends_with(b"H\x01qNZ"));
}

#[tokio::test]
async fn burlap_accepts_what_the_java_implementation_accepts() {
    let server = Server::start().await;
    let call = "<burlap:call>\n <header>tx</header><int>1</int>\n <method>any</method>\n <list> <string>&lt;&gt;&amp;&quot;&apos;&#55357;&#56832;😀</string> <base64>AQ\nI=</base64> <date>19700101T000100.5Z</date> </list>\n</burlap:call>";
    let reply = server.post("burlap", &[], call.as_bytes()).await;
    let smile = b"\xed\xa0\xbd\xed\xb8\x80";
    let text = [&b"<string>&#60;>&#38;\"'"[..], smile, smile, b"</string>"].concat();
    assert!(
        reply.bytes.windows(text.len()).any(|window| window == text),
        "{}",
        reply.body
    );
    assert_says!(reply.body, "<int>1</int><int>2</int>", "00:01:00.005Z");
    let attribute = b"<burlap:call><method>_burlap_getAttribute</method><string>java.api.class</string></burlap:call>";
    assert_says!(
        server.post("burlap", &[], attribute).await.body,
        "<string>com.shop.RemoteShop</string>"
    );
    assert_says!(
        server.post("burlap", &[], b"<?xml?>").await.body,
        "<fault>",
        "ProtocolException"
    );
}

#[tokio::test]
async fn a_malformed_message_gets_a_fault() {
    let server = Server::start().await;
    let cases: [(&[u8], &str); 9] = [
        (b"\x05ab", "cut short"),
        (b"B\xff\xffab", "ends too early"),
        (b"XI\x7f\xff\xff\xff", "more values than it has bytes"),
        (b"C\x01AI\x7f\xff\xff\xff", "more values than it has bytes"),
        (b"\x02\xf0\x9f\x98\x80", "four-byte UTF-8"),
        (b"Q\x95", "reference 5"),
        (b"\x65", "class 5"),
        (b"\x40", "0x40"),
        (b"WQ\x90Z", "cycle"),
    ];
    for (value, text) in cases {
        assert_says!(
            server.fault(&call("any", value)).await,
            text,
            "IllegalArgumentException"
        );
    }
    assert_says!(
        server.fault(b"").await,
        "ProtocolException",
        "no Hessian call"
    );
    assert_says!(
        server
            .fault(b"c\x01\x00m\x00\x03anyVl\x7f\xff\xff\xffzz")
            .await,
        "more values"
    );
    assert_says!(
        server.fault(b"E\x01x\x90\x20\x90Z").await,
        "only `Deflation`"
    );
}

#[tokio::test]
async fn a_message_past_the_size_limit_gets_a_fault_that_names_the_limit() {
    let server = Server::start().await;
    // Each list holds the one before it seven times.
    let mut multiplying = b"W\x7f\x90\x90\x90\x90\x90\x90\x90".to_vec();
    for earlier in 1..40 {
        multiplying.push(0x7f);
        multiplying.extend([b'Q', 0x90 + earlier].repeat(7));
    }
    multiplying.push(b'Z');
    let long_text_many_times = [
        &b"W\x79S\x80\x00"[..],
        &[b'x'; 0x8000],
        &b"Q\x91".repeat(100),
        b"Z",
    ]
    .concat();
    let many_values = [&b"W"[..], &[b'N'; 500_000], b"Z"].concat();
    for value in [
        multiplying,
        long_text_many_times,
        many_values,
        vec![b'N'; 2 << 20],
    ] {
        assert_says!(
            server.fault(&call("any", &value)).await,
            "1.0 MiB",
            "remote.limits.message_size"
        );
    }
}

#[tokio::test]
async fn a_message_past_the_nesting_limit_gets_a_fault_that_names_the_limit() {
    let server = Server::start().await;
    // The lists are not nested in the message, but each refers to the one before it.
    let chain = (0..300_u16)
        .flat_map(|earlier| [&b"\x79QI\0\0"[..], &(earlier + 1).to_be_bytes()].concat());
    let chain = [b"W\x78".to_vec(), chain.collect(), b"Z".to_vec()].concat();
    for value in [vec![0x79; 100_000], chain] {
        assert_says!(
            server.fault(&call("any", &value)).await,
            "128",
            "remote.limits.nesting"
        );
    }
}

#[tokio::test]
async fn a_compressed_message_is_limited_by_its_expanded_size() {
    let server = Server::start().await;
    let mut bomb = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    bomb.write_all(&vec![0; 4 << 20]).unwrap();
    let refusal = server
        .post(
            "hessian",
            &["Content-Encoding: deflate"],
            &bomb.finish().unwrap(),
        )
        .await;
    assert_says!(refusal.body, "once expanded", "remote.limits.message_size");
    assert_eq!(server.any(b"T").await, b"T");
}
