//! A client with an old version of a service trait calls a server with a new version.

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::{ErrorKind, local_addr};

use super::lab::{JSONRPC, WIRE, expect_error};
use crate::support::{builder, empty_builder};

mod old {
    use super::*;

    #[data]
    #[derive(Debug, PartialEq)]
    pub(super) struct Part {
        pub(super) width: u32,
        pub(super) height: u32,
        pub(super) state: State,
    }

    #[data]
    #[derive(Debug, PartialEq)]
    pub(super) enum State {
        New,
        Used,
    }

    #[service]
    pub(super) trait Parts {
        async fn removed(&self) -> Result<u8, RemoteError>;
        async fn ratio(&self, above: u32, below: u32) -> Result<u32, RemoteError>;
        async fn echo(&self, part: Part) -> Result<Part, RemoteError>;
        async fn scrap(&self) -> Result<State, RemoteError>;
        async fn stricter(&self, part: Part) -> Result<(), RemoteError>;
        async fn retyped(&self, count: i64) -> Result<u8, RemoteError>;
    }
}

mod new {
    use super::*;

    #[data]
    struct Part {
        state: State,
        colour: Option<String>,
        height: u64,
        width: u64,
    }

    #[data]
    struct Priced {
        price: u32,
    }

    #[data]
    enum State {
        Scrapped,
        Used,
        New,
    }

    #[service]
    trait Parts {
        async fn retyped(&self, count: u8) -> Result<u32, RemoteError>;
        async fn stricter(&self, part: Priced) -> Result<(), RemoteError>;
        async fn scrap(&self) -> Result<State, RemoteError>;
        async fn echo(&self, part: Part) -> Result<Part, RemoteError>;
        async fn ratio(
            &self,
            below: u32,
            added: Option<u32>,
            above: u32,
        ) -> Result<u32, RemoteError>;
    }

    #[derive(Component)]
    struct Server;

    #[remote]
    impl Parts for Server {
        async fn retyped(&self, count: u8) -> Result<u32, RemoteError> {
            Ok(u32::from(count) * 100)
        }

        async fn stricter(&self, _: Priced) -> Result<(), RemoteError> {
            Ok(())
        }

        async fn scrap(&self) -> Result<State, RemoteError> {
            Ok(State::Scrapped)
        }

        async fn echo(&self, part: Part) -> Result<Part, RemoteError> {
            Ok(Part {
                colour: Some("red".into()),
                ..part
            })
        }

        async fn ratio(
            &self,
            below: u32,
            added: Option<u32>,
            above: u32,
        ) -> Result<u32, RemoteError> {
            Ok(above / below + added.unwrap_or(0))
        }
    }
}

#[tokio::test]
async fn a_changed_service_works_or_fails_but_is_never_misread() {
    for protocol in [WIRE, JSONRPC] {
        let key = format!("remote.listen.{}", protocol.listener);
        let server = builder(wirebean::package!(self::new)).set(&key, "127.0.0.1:0");
        let server = server.start().await.unwrap();
        let url = protocol.url(local_addr(&server, protocol.listener).unwrap());
        let client = empty_builder().scan_remote(wirebean::package!(self::old), &url);
        let client = client.start().await.unwrap();
        let parts: Arc<dyn old::Parts> = client.get().unwrap();
        let part = || old::Part {
            width: 1,
            height: 2,
            state: old::State::New,
        };

        assert_eq!(parts.ratio(10, 2).await, Ok(5));
        assert_eq!(parts.echo(part()).await, Ok(part()));
        assert_eq!(parts.retyped(2).await, Ok(200));

        let error = expect_error(parts.removed().await, ErrorKind::NotFound);
        assert_says!(error, "no method `removed`");
        let error = expect_error(parts.scrap().await, ErrorKind::Internal);
        assert_says!(error, "unknown variant `Scrapped`");
        let error = expect_error(parts.stricter(part()).await, ErrorKind::InvalidArgument);
        assert_says!(error, "missing field `price`");
        let error = expect_error(parts.retyped(256).await, ErrorKind::InvalidArgument);
        assert_says!(error, "`count`", "u8");
        let error = expect_error(parts.retyped(3).await, ErrorKind::Internal);
        assert_says!(error, "300", "u8");
    }
}
