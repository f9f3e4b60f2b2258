//! Re-exports and documents the macros. Their samples can be compiled only in this crate.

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
/// | `name = "audit"` | the name for `#[inject(name)]`; the default is the type's name in snake case |
/// | `primary`, `fallback` | a `primary` component wins among several providers; a `fallback` is active only when there is no other provider |
/// | `order = 10` | the position in an injected collection, lowest first; equal numbers are sorted by name |
/// | `scope = ".."` | `singleton` (the default), `prototype`, `request` or `session` |
/// | `lazy` | built on first use, but still validated at start |
/// | `profile = "dev"`, `profile = "!dev"` | active only in, or only outside, a profile |
/// | `when = "cache.enabled"`, `when = "store.kind=pg"` | active only when a key is true, or has a value |
/// | `after(Migrations)` | starts after another component, without injecting it |
/// | `instances(Repo<User>, Repo<Order>)` | for a generic struct, the instantiations to register |
///
/// | Field | Gets |
/// |---|---|
/// | no attribute, or `#[inject(name = "audit")]` | the components that the field's type names; see [`Inject`](crate::Inject) |
/// | `#[value("${db.host}:${db.port:5432}")]` | any `Deserialize` type, from a template |
/// | `#[config("db")]` | any `Deserialize` type, from a table |
/// | `#[init]`, `#[init(expression)]` | the type's `Default`, or the value of the expression |
pub use wirebean_derive::Component;
/// Derives `Serialize`, `Deserialize` and a schema. Your crate needs no dependency on serde.
///
/// All of serde's attributes work. Put `#[data]` above any `#[serde(..)]`.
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
/// For the Java protocols, `#[data(java = "com.shop.Order", uid = 7)]` gives the type's class and
/// its `serialVersionUID`. `#[java(..)]` gives further details:
///
/// | `#[java(..)]` on | Says |
/// |---|---|
/// | a field: `type = "long[]"` | its Java type, where the default is wrong |
/// | a flattened field: `superclass = "..", uid = 1` | the superclass that declares the flattened fields |
/// | a variant: `class = "..", uid = 1` | the subclass that the variant corresponds to |
/// | a variant of an error: `exception = "..", uid = 1` | the exception that the variant is thrown and caught as |
///
/// This macro needs the feature `remote`.
#[cfg(feature = "remote")]
pub use wirebean_derive::data;
/// Declares a function as the constructor of a component. Use it for types from other crates.
///
/// The function may be `async`. It returns `T`, `Arc<T>`, `Arc<dyn Trait>`, or a `Result` of one of
/// these. The attribute takes the same options as [`Component`], and the parameters take the same
/// attributes as a component's fields. One more option, `stop = close`, names an `async fn(&T)` to
/// run at shutdown.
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
/// Returning `Arc<dyn Trait>` hides the concrete type, so the container does not see its
/// [`Lifecycle`](crate::Lifecycle), `#[remote]` or `#[managed]`. To keep them, return the concrete
/// type and write `#[factory(provides(dyn Trait))]`.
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
/// /// A cache of prices.
/// #[managed(name = "shop:type=Cache")]
/// impl Cache {
///     /// The largest number of entries in the cache.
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
/// - The bean's name may hold placeholders. The default name is `<crate>:type=<Type>`.
/// - The method `max_size` becomes the attribute `MaxSize`, and `evict_older` becomes the operation
///   `evictOlder`. To choose another name, write `#[attribute(name = "..")]` or
///   `#[operation(name = "..")]`.
/// - `#[attribute(counter)]` marks a number that only rises.
/// - Each method may be `async`, and may return a `Result`.
/// - `#[managed(notifications("cache.evicted"))]` declares the notifications that the bean
///   [emits](crate::management::BeanServer::emit).
///
/// On a trait, `#[managed]` generates a typed proxy to a bean. The proxy below is injected as
/// `Arc<dyn CacheAdmin>`. It calls the bean in this process, unless
/// `[management.clients.CacheAdmin]` has the URL of another process.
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
/// This macro needs the feature `management`.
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
/// `#[remote(name = "..")]` renames this export, and `#[remote(protocols(wire))]` limits it to the
/// listed protocols. To implement a service without exporting it, use `#[async_trait]` instead.
///
/// This macro needs the feature `remote`.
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
/// `#[service(name = "..")]` changes the name by which other processes know the service. The
/// following attributes go on a method. On the trait, below `#[service]`, they apply to every
/// method.
///
/// | Attribute | Meaning |
/// |---|---|
/// | `#[idempotent]` | a proxy may retry the call when it cannot tell whether the call ran |
/// | `#[roles("a", "b")]` | a remote caller needs one of these roles; a method's list replaces the trait's |
/// | `#[run_to_completion]` | the handler keeps running when its caller gives up |
///
/// For the Java protocols, `#[service(java = "com.shop.Inventory")]` names the interface. A
/// method's Java name is its Rust name in camelCase, unless `#[java(name = "..")]` gives another.
/// Overloads share one Java name. `#[java(returns = "long[]")]` gives a method's return type, and
/// `#[java(type = "..")]` gives a parameter's type.
///
/// This macro needs the feature `remote`.
#[cfg(feature = "remote")]
pub use wirebean_derive::service;
