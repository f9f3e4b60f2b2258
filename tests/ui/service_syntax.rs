use wirebean::prelude::*;

#[service]
trait Methods {
    fn not_async(&self) -> Result<u8, RemoteError>; // wrong
    async fn no_result(&self) -> u32; // wrong
    async fn borrows(&self, sku: &str) -> Result<u8, RemoteError>; // wrong
    async fn mutable(&mut self) -> Result<u8, RemoteError>; // wrong
    #[roles()] // wrong
    async fn no_roles(&self) -> Result<u8, RemoteError>;
}

#[service]
trait Generic<T> {} // wrong

#[service]
trait Extends: std::fmt::Display {} // wrong

#[service] // wrong
struct NotATrait;

#[service]
trait Faulty {
    async fn nothing(&self); // wrong
}

#[service]
trait Fine {
    async fn call(&self) -> Result<(), RemoteError>;
}

#[derive(Component)]
struct Server;

// No echo of the fault in `Faulty`.
#[remote]
impl Faulty for Server {
    async fn nothing(&self) {}
}

#[remote]
impl Fine for Server {
    #[roles("admin")] // wrong
    async fn call(&self) -> Result<(), RemoteError> {
        Ok(())
    }
}

#[remote] // wrong
impl Server {}

#[data] // wrong
fn not_data() {}

#[managed(nmae = "a:b=c")] // wrong
impl Server {
    #[attribute]
    fn sized(&self, _low: u8, _high: u8) {} // wrong

    #[attribute(counter)] // wrong
    fn set_hits(&self, _hits: u8) {}

    #[operation]
    fn clear(&mut self) {} // wrong
}

fn main() {}
