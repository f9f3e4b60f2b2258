//! The names and `serialVersionUID`s of the JDK's common exceptions.

/// An exception class, as Java's object streams identify it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ExceptionClass {
    /// The binary name of the class.
    pub name: &'static str,
    /// The `serialVersionUID` of the class.
    pub uid: i64,
}

#[allow(missing_docs)]
impl ExceptionClass {
    pub const THROWABLE: Self = Self::new("java.lang.Throwable", -3042686055658047285);
    pub const RUNTIME: Self = Self::new("java.lang.RuntimeException", -7034897190745766939);
    pub const ILLEGAL_ARGUMENT: Self =
        Self::new("java.lang.IllegalArgumentException", -5365630128856068164);
    pub const NO_SUCH_METHOD: Self =
        Self::new("java.lang.NoSuchMethodException", 5034388446362600923);
    pub const SECURITY: Self = Self::new("java.lang.SecurityException", 6878364983674394167);
    pub const UNSUPPORTED_OPERATION: Self = Self::new(
        "java.lang.UnsupportedOperationException",
        -1242599979055084673,
    );
    pub const IO: Self = Self::new("java.io.IOException", 7818375828146090155);

    /// Creates the class `name`, whose `serialVersionUID` is `uid`.
    pub const fn new(name: &'static str, uid: i64) -> Self {
        Self { name, uid }
    }
}

/// The exceptions that a user may name without giving a `serialVersionUID`.
const KNOWN: [ExceptionClass; 13] = [
    ExceptionClass::THROWABLE,
    ExceptionClass::RUNTIME,
    ExceptionClass::ILLEGAL_ARGUMENT,
    ExceptionClass::NO_SUCH_METHOD,
    ExceptionClass::SECURITY,
    ExceptionClass::UNSUPPORTED_OPERATION,
    ExceptionClass::IO,
    ExceptionClass::new("java.lang.Exception", -3387516993124229948),
    ExceptionClass::new("java.lang.ArithmeticException", 2256477558314496007),
    ExceptionClass::new("java.lang.IllegalStateException", -1848914673093119416),
    ExceptionClass::new("java.lang.IndexOutOfBoundsException", 234122996006267687),
    ExceptionClass::new("java.lang.NullPointerException", 5162710183389028792),
    ExceptionClass::new("java.util.NoSuchElementException", 6769829250639411880),
];

/// Returns the `serialVersionUID` of the class `name`, if it is one of the JDK's common exceptions.
pub(crate) fn exception_uid(name: &str) -> Option<i64> {
    let class = KNOWN.iter().find(|class| class.name == name)?;
    Some(class.uid)
}
