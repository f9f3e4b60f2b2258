use wirebean::prelude::*;

#[data(uid = 1)] // wrong
struct NumberAlone;

#[data(java = "com.shop.")] // wrong
struct HalfAName;

#[data(java = "com.shop.Big", uid = 9223372036854775808)] // wrong
struct BigNumber;

#[data]
struct UnknownOption {
    #[java(typ = "long[]")] // wrong
    stamps: Vec<i64>,
}

#[data]
struct NotFlattened {
    #[java(superclass = "com.shop.Entity")] // wrong
    id: i64,
}

#[data]
enum Both {
    #[java(class = "com.shop.A", exception = "com.shop.B")] // wrong
    Variant,
}

#[service]
trait Dotted {
    #[java(name = "find.all")] // wrong
    async fn find(&self) -> Result<(), RemoteError>;
}

#[service]
trait Misplaced {
    async fn find(&self, #[java(name = "id")] id: i64) -> Result<(), RemoteError>; // wrong
}

fn main() {}
