//! Makes the compiler's error for a trait with a plain `async fn` name `async_trait`.
//!
//! Such a trait cannot be used as `dyn Trait`, and the compiler lets no library reword that error,
//! E0038. But it names the macro in which an error originates. So a trait object is passed through
//! a macro whose name is the advice.

use syn::spanned::Spanned;
use syn::{GenericArgument, PathArguments, Type, TypeParamBound, parse_quote_spanned};

/// Returns a type that equals `ty`, in which each trait object goes through the macro.
pub(crate) fn with_advice(ty: &Type) -> Type {
    let mut advised = ty.clone();
    add_advice(&mut advised);
    advised
}

fn add_advice(ty: &mut Type) {
    match ty {
        Type::Group(group) => add_advice(&mut group.elem),
        Type::Path(path) => {
            let last = path
                .path
                .segments
                .last_mut()
                .map(|last| &mut last.arguments);
            let Some(PathArguments::AngleBracketed(list)) = last else {
                return;
            };
            for argument in &mut list.args {
                if let GenericArgument::Type(inner) = argument {
                    add_advice(inner);
                }
            }
        }
        // The macro puts `for<>` before the first bound, which therefore has to be a plain path.
        Type::TraitObject(object) => {
            if let Some(TypeParamBound::Trait(first)) = object.bounds.first()
                && first.lifetimes.is_none()
                && first.paren_token.is_none()
                && object.dyn_token.is_some()
            {
                let span = object.span();
                *ty = parse_quote_spanned!(span=> ::wirebean::__private::a_trait_with_an_async_fn_needs_async_trait!(#object));
            }
        }
        _ => {}
    }
}
