//! The macros, with their documentation, which can show working samples only from this crate.

/// Declares a struct as a component: the container finds it, fills its fields and starts it.
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::AtomicU64;
/// use wirebean::prelude::*;
///
/// trait Greeter: Send + Sync {}
///
/// #[derive(Component)]
/// struct Clock;
///
/// #[derive(Component)]
/// #[component(provides(dyn Greeter))]
/// struct PoliteGreeter {
///     clock: Arc<Clock>,
///     #[value("${greeting:Hello}")]
///     greeting: String,
///     #[init]
///     greeted: AtomicU64,
/// }
///
/// impl Greeter for PoliteGreeter {}
/// ```
///
/// | In `#[component(..)]` | Meaning |
/// |---|---|
/// | `provides(dyn A, dyn B)` | also injectable as these traits |
/// | `name = "audit"` | its qualifier; the default is the type's name in snake case |
/// | `primary`, `fallback` | wins among several providers; is active only when there is no other |
/// | `order = 10` | its place in collections, lowest first; ties go by name |
/// | `scope = ".."` | `singleton` (the default), `prototype`, `request` or `session` |
/// | `lazy` | built on first use, yet validated at start |
/// | `profile = "dev"`, `profile = "!dev"` | active only in, or only outside, a profile |
/// | `when = "cache.enabled"`, `when = "store.kind=pg"` | active only when a key is true, or has a value |
/// | `after(Migrations)` | starts after a component that it does not hold |
/// | `instances(Repo<User>, Repo<Order>)` | for a generic struct, the instantiations to register |
///
/// | Field | Gets |
/// |---|---|
/// | no attribute, or `#[inject(name = "audit")]` | what its type asks for: see [`Inject`](crate::Inject) |
/// | `#[value("${db.host}:${db.port:5432}")]` | any `Deserialize` type, from a template |
/// | `#[config("db")]` | any `Deserialize` type, from a table |
/// | `#[init]`, `#[init(expression)]` | its `Default`, or that expression |
pub use wirebean_derive::Component;
/// Derives `Serialize`, `Deserialize` and a schema, with no dependency beside this crate.
///
/// It has to stand above any `#[serde(..)]`, whose attributes all work.
///
/// ```
/// use wirebean::prelude::*;
///
/// #[data]
/// #[derive(Debug, Clone)]
/// #[serde(rename_all = "camelCase")]
/// pub struct Order {
///     pub order_id: i64,
///     pub note: Option<String>,
/// }
/// ```
///
/// For the Java protocols, `#[data(java = "com.shop.Order", uid = 7)]` gives its class and its
/// `serialVersionUID`, and these say the rest:
///
/// | `#[java(..)]` on | Says |
/// |---|---|
/// | a field: `type = "long[]"` | its Java type, where the default is wrong |
/// | a flattened field: `superclass = "..", uid = 1` | the class that its fields are inherited from |
/// | a variant: `class = "..", uid = 1` | the subclass that it is |
/// | a variant of an error: `exception = "..", uid = 1` | the exception that it is thrown and caught as |
///
/// It needs the feature `remote`.
#[cfg(feature = "remote")]
pub use wirebean_derive::data;
/// Declares a function as the constructor of a component: the way in for foreign types.
///
/// The function may be `async`, and returns `T`, `Arc<T>`, `Arc<dyn Trait>` or a `Result` of one of
/// those. Its options and parameters are those of [`Component`] and its fields. The further option
/// `stop = close` names an `async fn(&T)` to run at shutdown.
///
/// ```
/// use std::net::UdpSocket;
/// use wirebean::prelude::*;
///
/// #[factory]
/// fn socket(#[value("${metrics.bind:127.0.0.1:0}")] address: String) -> std::io::Result<UdpSocket> {
///     UdpSocket::bind(address)
/// }
/// ```
///
/// Returning `Arc<dyn Trait>` hides the concrete type, so its [`Lifecycle`](crate::Lifecycle),
/// `#[remote]` and `#[managed]` are not seen. To keep them, return the concrete type and write
/// `#[factory(provides(dyn Trait))]`.
pub use wirebean_derive::factory;
/// Makes a component a management bean.
///
/// ```
/// use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
/// use wirebean::prelude::*;
///
/// #[derive(Component)]
/// struct Cache {
///     #[init]
///     max_size: AtomicI32,
/// }
///
/// /// Keeps prices at hand.
/// #[managed(name = "shop:type=Cache")]
/// impl Cache {
///     /// The most entries that it keeps.
///     #[attribute]
///     fn max_size(&self) -> i32 {
///         self.max_size.load(Relaxed)
///     }
///
///     #[attribute]
///     fn set_max_size(&self, size: i32) {
///         self.max_size.store(size, Relaxed);
///     }
///
///     #[operation]
///     async fn clear(&self) -> Result<(), BoxError> {
///         Ok(())
///     }
/// }
/// ```
///
/// The name may hold placeholders; its default is `<crate>:type=<Type>`. `max_size` is the
/// attribute `MaxSize`, and `evict_older` the operation `evictOlder`, unless `(name = "..")` says
/// otherwise. `#[attribute(counter)]` marks a number that only rises. Each method may be `async`,
/// and may return a `Result`. `notifications("cache.evicted")` declares what the bean
/// [emits](crate::management::BeanServer::emit).
///
/// On a trait it makes a typed proxy to a bean, which is injected as `Arc<dyn CacheAdmin>`. That
/// calls this process's bean, unless `[management.clients.CacheAdmin]` gives it a URL.
///
/// ```
/// use wirebean::prelude::*;
///
/// #[managed(name = "shop:type=Cache")]
/// trait CacheAdmin {
///     #[attribute]
///     async fn max_size(&self) -> Result<i32, RemoteError>;
///     #[operation]
///     async fn clear(&self) -> Result<(), RemoteError>;
/// }
/// ```
///
/// It needs the feature `management`.
#[cfg(feature = "management")]
pub use wirebean_derive::managed;
/// Makes a component provide a [`service`], and exports it.
///
/// ```
/// use wirebean::prelude::*;
/// # #[service]
/// # pub trait Inventory {
/// #     async fn stock(&self, sku: String) -> Result<u32, RemoteError>;
/// # }
///
/// #[derive(Component)]
/// struct Warehouse;
///
/// #[remote]
/// impl Inventory for Warehouse {
///     async fn stock(&self, sku: String) -> Result<u32, RemoteError> {
///         Ok(if sku == "bolt" { 40 } else { 0 })
///     }
/// }
/// ```
///
/// `#[remote(name = "..")]` renames this export, and `#[remote(protocols(wire))]` narrows it. An
/// implementation that is not to be exported takes `#[async_trait]` instead.
///
/// It needs the feature `remote`.
#[cfg(feature = "remote")]
pub use wirebean_derive::remote;
/// Declares a trait as a service: a contract that can be exported, and called through a proxy.
///
/// Each method is `async fn name(&self, owned serde arguments) -> Result<T, E>`, where `E` is a
/// serde type with `Display` and `From<RemoteError>`. The macro adds `Send + Sync`.
///
/// ```
/// use wirebean::prelude::*;
///
/// #[service]
/// pub trait Inventory {
///     /// Parts in stock.
///     #[idempotent]
///     async fn stock(&self, sku: String) -> Result<u32, RemoteError>;
///
///     #[roles("clerk")]
///     async fn restock(&self, sku: String, parts: u32) -> Result<(), RemoteError>;
/// }
/// ```
///
/// `#[service(name = "..")]` changes the name by which other processes know it. These go on a
/// method, or on the trait below `#[service]` for all of them:
///
/// | Attribute | Meaning |
/// |---|---|
/// | `#[idempotent]` | may be sent again when it is not known whether it ran |
/// | `#[roles("a", "b")]` | a remote caller needs one of these; a method's list replaces the trait's |
/// | `#[run_to_completion]` | the handler goes on when its caller gives up |
///
/// For the Java protocols, `#[service(java = "com.shop.Inventory")]` names the interface. On a
/// method, `#[java(name = "..")]` gives a name other than its own in camelCase, which overloads
/// share, and `#[java(returns = "long[]")]` its return type. On a parameter, `#[java(type = "..")]`
/// gives its type.
///
/// It needs the feature `remote`.
#[cfg(feature = "remote")]
pub use wirebean_derive::service;
