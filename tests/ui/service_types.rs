use wirebean::prelude::*;

pub struct Plain;

#[data]
pub struct Refusal;

#[service]
trait Types {
    async fn argument(&self, plain: Plain) -> Result<(), RemoteError>; // wrong
    async fn result(&self) -> Result<Vec<Plain>, RemoteError>; // wrong
    async fn error(&self) -> Result<(), Refusal>; // wrong
}

trait Local: Send + Sync {}

#[derive(Component)]
struct Server;

#[remote]
impl Local for Server {} // wrong

#[managed]
impl Server {
    #[attribute]
    fn plain(&self) -> Plain { // wrong
        Plain
    }
}

fn main() {}
