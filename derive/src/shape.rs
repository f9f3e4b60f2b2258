//! The derive behind `#[data]` that records a type's shape.
//!
//! It is a derive so that it sees the type after `#[cfg]`, as serde does. It reads serde's
//! attributes with serde's own parser, so the two cannot disagree on a name.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use serde_derive_internals::ast::{Container, Data, Field, Style, Variant};
use serde_derive_internals::attr::TagType;
use serde_derive_internals::{Ctxt, Derive};
use syn::ext::IdentExt;
use syn::{DeriveInput, Ident, Member, Result, Type, parse_quote};

use crate::attributes::{Errors, arguments_of, fail, parse_options};
use crate::java::{Java, optional};
use crate::signature::shape_fn;

/// The attribute in which `#[data]` hands on its options.
pub(crate) const OPTIONS: &str = "wirebean_data";

pub(crate) fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let context = Ctxt::new();
    let private = Ident::new("__private", Span::call_site());
    let container = Container::from_ast(&context, input, Derive::Serialize, &private);
    // serde's own derive reports what is wrong with its attributes.
    let (Ok(()), Some(container)) = (context.check(), container) else {
        return Ok(TokenStream::new());
    };
    let mut expander = Expander {
        container: &container,
        errors: Errors::default(),
    };
    let shape = expander.shape();
    expander.errors.finish()?;

    let mut generics = input.generics.clone();
    for parameter in generics.type_params_mut() {
        parameter
            .bounds
            .push(parse_quote!(::wirebean::__private::remote::shape::Shaped));
    }
    let (name, (introduced, arguments, bounds)) = (&input.ident, generics.split_for_impl());
    Ok(quote! {
        #[automatically_derived]
        #[allow(deprecated, unused_imports, clippy::all, clippy::pedantic)]
        impl #introduced ::wirebean::__private::remote::shape::Shaped for #name #arguments #bounds {
            fn shape() -> ::wirebean::__private::remote::shape::Shape {
                use ::wirebean::__private::remote::{probes::*, shape as __shape};
                #shape
            }
        }
    })
}

struct Expander<'a> {
    container: &'a Container<'a>,
    errors: Errors,
}

impl Expander<'_> {
    fn shape(&mut self) -> TokenStream {
        let container = self.container;
        let java = self.errors.check(self.options()).unwrap_or_default();
        if let Some(written_as) = container.attrs.type_into() {
            let shape = shape_fn(&quote!(#written_as));
            return quote!((#shape)());
        }
        let body = match &container.data {
            Data::Struct(style, fields) => {
                let transparent = fields.iter().position(|field| field.attrs.transparent());
                let fields = match transparent {
                    Some(position) => self.fields(Style::Newtype, &fields[position..=position]),
                    None => self.fields(*style, fields),
                };
                quote!(__shape::Body::Struct(#fields))
            }
            Data::Enum(variants) => self.enumeration(variants),
        };
        let class = java.class_mark();
        quote! {
            __shape::Shape::Named(::core::any::type_name::<Self>(), || __shape::Definition { class: #class, body: #body })
        }
    }

    fn options(&self) -> Result<Java> {
        let (mut java, container) = (Java::default(), self.container);
        for attribute in &container.original.attrs {
            if attribute.path().is_ident(OPTIONS) {
                parse_options(
                    arguments_of(attribute)?,
                    &["java", "uid"],
                    |name, option| java.set(name, option),
                )?;
            } else if attribute.path().is_ident("java") {
                return fail(
                    attribute,
                    "name the class in `#[data(java = \"com.shop.Order\", uid = 1)]`",
                );
            }
        }
        let has_no_names = matches!(
            container.data,
            Data::Struct(Style::Newtype | Style::Tuple, _)
        );
        match &java.class {
            Some(class) if has_no_names || container.attrs.transparent() => fail(
                class,
                "Java sees only what this type holds; to make it a class, give it named fields",
            ),
            _ => java.checked(),
        }
    }

    fn enumeration(&mut self, variants: &[Variant<'_>]) -> TokenStream {
        let tagging = match self.container.attrs.tag() {
            _ if variants.iter().any(|variant| variant.attrs.untagged()) => quote!(Untagged),
            TagType::External => quote!(External),
            TagType::Internal { tag } => quote!(Internal(#tag)),
            TagType::Adjacent { tag, content } => quote!(Adjacent(#tag, #content)),
            TagType::None => quote!(Untagged),
        };
        let is_sent =
            |it: &&Variant<'_>| !(it.attrs.skip_serializing() && it.attrs.skip_deserializing());
        let variants = variants
            .iter()
            .filter(is_sent)
            .map(|variant| self.variant(variant));
        quote!(__shape::Body::Enum(__shape::Tagging::#tagging, ::std::vec![#(#variants),*]))
    }

    fn variant(&mut self, variant: &Variant<'_>) -> TokenStream {
        let java = Java::of(&variant.original.attrs, &["class", "exception", "uid"]);
        let java = self.errors.check(java).unwrap_or_default();
        let (rust_name, names) = (variant.ident.unraw().to_string(), variant.attrs.name());
        let (name, read_as) = (
            &names.serialize_name().value,
            &names.deserialize_name().value,
        );
        let (class, is_exception) = (java.class_mark(), java.is_exception);
        let fields = self.fields(variant.style, &variant.fields);
        quote! {
            __shape::Variant {
                rust_name: #rust_name, name: #name, read_as: #read_as,
                class: #class, is_exception: #is_exception, fields: #fields,
            }
        }
    }

    fn fields(&mut self, style: Style, fields: &[Field<'_>]) -> TokenStream {
        let is_sent =
            |it: &&Field<'_>| !(it.attrs.skip_serializing() && it.attrs.skip_deserializing());
        let fields: Vec<_> = fields
            .iter()
            .filter(is_sent)
            .map(|field| self.field(field))
            .collect();
        match (style, fields.as_slice()) {
            (Style::Struct, _) => quote!(__shape::Fields::Named(::std::vec![#(#fields),*])),
            (Style::Tuple, _) => quote!(__shape::Fields::Tuple(::std::vec![#(#fields),*])),
            (Style::Newtype, [field]) => {
                quote!(__shape::Fields::Newtype(::std::boxed::Box::new(#field)))
            }
            _ => quote!(__shape::Fields::Unit),
        }
    }

    fn field(&mut self, field: &Field<'_>) -> TokenStream {
        let serde = &field.attrs;
        let allowed: &[&str] = if serde.flatten() {
            &["superclass", "uid"]
        } else {
            &["type", "superclass", "uid"]
        };
        let java = Java::of(&field.original.attrs, allowed).and_then(|java| match &java.class {
            Some(class) if !serde.flatten() => fail(
                class,
                "inherited fields are a struct of their own; put `#[serde(flatten)]` on its field",
            ),
            _ => Ok(java),
        });
        let java = self.errors.check(java).unwrap_or_default();
        let rust_name = match &field.member {
            Member::Named(name) => name.unraw().to_string(),
            Member::Unnamed(position) => position.index.to_string(),
        };
        let name = &serde.name().serialize_name().value;
        let read_as = serde
            .aliases()
            .iter()
            .filter(|_| !serde.skip_deserializing())
            .map(|it| &it.value);
        let erased = self
            .is_type_parameter(field.ty)
            .then(|| "Object".to_owned());
        let java_type = optional(java.of.as_ref().map(syn::LitStr::value).or(erased));
        let has_default = !(serde.default().is_none() && self.container.attrs.default().is_none());
        let (flattened, shape) = (
            optional(serde.flatten().then(|| java.class_mark())),
            field_shape(field),
        );
        quote! {
            __shape::Field {
                rust_name: #rust_name, name: #name, read_as: &[#(#read_as),*], shape: #shape,
                java_type: #java_type, has_default: #has_default, flattened: #flattened,
            }
        }
    }

    /// Java erases such a field to `Object`.
    fn is_type_parameter(&self, of: &Type) -> bool {
        let mut parameters = self.container.generics.type_params();
        matches!(of, Type::Path(path) if parameters.any(|it| path.path.is_ident(&it.ident)))
    }
}

fn field_shape(field: &Field<'_>) -> TokenStream {
    let of = field.ty;
    let Some(function) = field.attrs.serialize_with() else {
        let shape = shape_fn(&quote!(#of));
        return quote!((#shape)());
    };
    let is_bytes = function
        .path
        .segments
        .iter()
        .any(|it| it.ident == "serde_bytes");
    let shape = if is_bytes {
        quote!(__shape::Shape::Bytes)
    } else {
        quote!(__shape::Shape::Custom)
    };
    match of {
        Type::Path(path)
            if path
                .path
                .segments
                .last()
                .is_some_and(|last| last.ident == "Option") =>
        {
            quote!(__shape::Shape::Optional(::std::boxed::Box::new(#shape)))
        }
        _ => shape,
    }
}
