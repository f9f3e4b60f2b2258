use std::sync::Arc;

use wirebean::prelude::*;

trait Store: Send + Sync {}

#[derive(Component)]
enum NotAStruct {} // wrong

#[derive(Component)]
struct Generic<T>(Arc<T>); // wrong

#[derive(Component)]
struct Borrows<'a>(&'a str); // wrong

#[derive(Component)]
#[component(primry)] // wrong
struct UnknownOption;

#[derive(Component)]
#[component(scope = "thread")] // wrong
struct UnknownScope;

#[derive(Component)]
#[component(provides(Store))] // wrong
struct WithoutDyn;

#[derive(Component)]
#[component(name = audit)] // wrong
struct UnquotedName;

#[derive(Component)]
#[component(lazy, scope = "request")] // wrong
struct LazyRequest;

#[derive(Component)]
#[component(profile = "dev, test")] // wrong
struct TwoProfiles;

#[derive(Component)]
#[component(profile = "!dev|test")] // wrong
struct NegatedProfiles;

#[derive(Component)]
#[component(when_set = "${redis.url}")] // wrong
struct PlaceholderAsKey;

#[derive(Component)]
struct Fields {
    #[value = "${port}"] // wrong
    port: u16,
    #[value("${host")] // wrong
    host: String,
    #[config("${db}")] // wrong
    db: String,
    #[init]
    #[value("1")] // wrong
    twice: u8,
    borrowed: &'static dyn Store, // wrong
}

#[factory] // wrong
struct NotAFunction;

#[factory]
fn returns_nothing() {} // wrong

#[factory]
fn generic<T: Default>() -> T { // wrong
    T::default()
}

#[factory]
fn opaque(#[value("1")] number: u8) -> impl Send { // wrong
    number
}

fn main() {}
