//! A server and a client with tarpc and bincode. They follow tarpc's examples, except that Nagle's
//! algorithm is turned off.

use std::sync::Arc;

use futures_util::StreamExt;
use serde_bytes::ByteBuf;
use tarpc::context::{self, Context};
use tarpc::serde_transport::Transport;
use tarpc::server::{BaseChannel, Channel};
use tarpc::tokio_serde::formats::Bincode;
use tokio::net::{TcpListener, TcpStream};

use super::load::Client;
use crate::Outcome;
use crate::workload::{Entry, hundred_entries};

#[tarpc::service]
pub trait Work {
    async fn add(left: i64, right: i64) -> i64;
    async fn entries() -> Vec<Entry>;
    async fn echo(bytes: ByteBuf) -> ByteBuf;
}

#[derive(Clone)]
struct Worker(Arc<Vec<Entry>>);

impl Work for Worker {
    async fn add(self, _: Context, left: i64, right: i64) -> i64 {
        left + right
    }

    async fn entries(self, _: Context) -> Vec<Entry> {
        self.0.to_vec()
    }

    async fn echo(self, _: Context, bytes: ByteBuf) -> ByteBuf {
        bytes
    }
}

pub async fn serve() -> Outcome {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("{}", listener.local_addr()?);
    let (stream, _) = listener.accept().await?;
    stream.set_nodelay(true)?;

    let channel = BaseChannel::with_defaults(Transport::from((stream, Bincode::default())));
    let calls = channel.execute(Worker(hundred_entries().into()).serve());
    // This is `Stream::for_each`, which is how tarpc's examples give each call a task.
    let spawn_each_call = calls.for_each(|call| async {
        tokio::spawn(call);
    });
    tokio::spawn(spawn_each_call).await?;
    Ok(())
}

pub async fn connect(address: &str) -> Outcome<WorkClient> {
    let stream = TcpStream::connect(address).await?;
    stream.set_nodelay(true)?;
    let transport = Transport::from((stream, Bincode::default()));
    Ok(WorkClient::new(Default::default(), transport).spawn())
}

impl Client for WorkClient {
    async fn add(&mut self, left: i64, right: i64) -> Outcome<i64> {
        Ok(WorkClient::add(self, context::current(), left, right).await?)
    }

    async fn entries(&mut self) -> Outcome<i64> {
        let entries = WorkClient::entries(self, context::current()).await?;
        Ok(entries.iter().map(|entry| entry.id).sum())
    }

    async fn echo(&mut self, bytes: Vec<u8>) -> Outcome<Vec<u8>> {
        let echoed = WorkClient::echo(self, context::current(), bytes.into()).await?;
        Ok(echoed.into_vec())
    }
}
