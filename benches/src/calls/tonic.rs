//! A gRPC server and client with tonic and prost.

use prost::Message;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Server};
use tonic::{Request, Response, Status};

use self::generated::work_client::WorkClient;
use self::generated::work_server::{Work, WorkServer};
use super::load::Client;
use crate::Outcome;
use crate::workload::hundred_entries;

#[expect(
    clippy::min_ident_chars,
    clippy::too_many_lines,
    reason = "tonic generates this code"
)]
mod generated {
    use super::{Blob, Entries, Nothing, Pair, Sum};

    include!(concat!(env!("OUT_DIR"), "/bench.Work.rs"));
}

#[derive(Clone, Message)]
pub struct Nothing {}

#[derive(Clone, Message)]
pub struct Pair(
    #[prost(int64, tag = "1")] i64,
    #[prost(int64, tag = "2")] i64,
);

#[derive(Clone, Message)]
pub struct Sum(#[prost(int64, tag = "1")] i64);

#[derive(Clone, Message)]
pub struct Blob(#[prost(bytes = "vec", tag = "1")] Vec<u8>);

#[derive(Clone, Message)]
pub struct Entries(#[prost(message, repeated, tag = "1")] Vec<Entry>);

#[derive(Clone, Message)]
struct Entry {
    #[prost(int64, tag = "1")]
    id: i64,
    #[prost(string, tag = "2")]
    name: String,
    #[prost(double, tag = "3")]
    score: f64,
    #[prost(string, repeated, tag = "4")]
    tags: Vec<String>,
    #[prost(string, optional, tag = "5")]
    note: Option<String>,
    #[prost(int32, tag = "6")]
    state: i32,
}

struct Worker(Entries);

#[tonic::async_trait]
impl Work for Worker {
    async fn add(&self, request: Request<Pair>) -> Result<Response<Sum>, Status> {
        let Pair(left, right) = request.into_inner();
        Ok(Sum(left + right).into())
    }

    async fn entries(&self, _: Request<Nothing>) -> Result<Response<Entries>, Status> {
        Ok(self.0.clone().into())
    }

    async fn echo(&self, request: Request<Blob>) -> Result<Response<Blob>, Status> {
        Ok(request.into_inner().into())
    }
}

pub async fn serve() -> Outcome {
    let entries = hundred_entries().into_iter().map(|entry| Entry {
        id: entry.id,
        name: entry.name,
        score: entry.score,
        tags: entry.tags,
        note: entry.note,
        state: entry.state as i32,
    });
    let incoming = TcpIncoming::bind("127.0.0.1:0".parse()?)?.with_nodelay(Some(true));
    println!("http://{}", incoming.local_addr()?);
    let service = WorkServer::new(Worker(Entries(entries.collect())));
    Server::builder()
        .serve_with_incoming(service, incoming)
        .await?;
    Ok(())
}

pub async fn connect(url: &str) -> Outcome<WorkClient<Channel>> {
    Ok(WorkClient::connect(url.to_owned()).await?)
}

impl Client for WorkClient<Channel> {
    async fn add(&mut self, left: i64, right: i64) -> Outcome<i64> {
        let Sum(sum) = WorkClient::add(self, Pair(left, right)).await?.into_inner();
        Ok(sum)
    }

    async fn entries(&mut self) -> Outcome<i64> {
        let Entries(entries) = WorkClient::entries(self, Nothing {}).await?.into_inner();
        Ok(entries.iter().map(|entry| entry.id).sum())
    }

    async fn echo(&mut self, bytes: Vec<u8>) -> Outcome<Vec<u8>> {
        let Blob(echoed) = WorkClient::echo(self, Blob(bytes)).await?.into_inner();
        Ok(echoed)
    }
}
