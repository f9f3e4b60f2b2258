//! The derive behind `#[data]` that records a type's shape.
//!
//! Unlike an attribute macro, a derive sees the type after `#[cfg]` has been applied, as serde
//! does. The derive reads serde's attributes with serde's own parser, so both use the same names.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use serde_derive_internals::ast::{Container, Data, Field, Style, Variant};
use serde_derive_internals::attr::TagType;
use serde_derive_internals::{Ctxt, Derive};
use syn::ext::IdentExt;
use syn::{DeriveInput, Ident, Result, Type, parse_quote};

use crate::attributes::{ErrorCollector, arguments_of, fail, member_name, optional, parse_options};
use crate::java::Java;
use crate::signature::{is_type_named, shape_fn};

/// The helper attribute through which `#[data]` passes its options to this derive.
pub(crate) const OPTIONS: &str = "wirebean_data";

pub(crate) fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let context = Ctxt::new();
    let private = Ident::new("__private", Span::call_site());
    let container = Container::from_ast(&context, input, Derive::Serialize, &private);
    // serde's own derive reports the errors in its attributes, so they are not repeated here.
    if context.check().is_err() {
        return Ok(TokenStream::new());
    }
    let Some(container) = container else {
        return Ok(TokenStream::new());
    };

    let mut expander = Expander {
        container: &container,
        errors: ErrorCollector::default(),
    };
    let shape = expander.shape();
    expander.errors.finish()?;

    let mut generics = input.generics.clone();
    for parameter in generics.type_params_mut() {
        parameter
            .bounds
            .push(parse_quote!(::wirebean::__private::remote::shape::Shaped));
    }
    let name = &input.ident;
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        #[allow(deprecated, unused_imports, clippy::all, clippy::pedantic)]
        impl #impl_generics ::wirebean::__private::remote::shape::Shaped for #name #type_generics #where_clause {
            fn shape() -> ::wirebean::__private::remote::shape::Shape {
                use ::wirebean::__private::remote::{probes::*, shape as __shape};
                #shape
            }
        }
    })
}

struct Expander<'a> {
    container: &'a Container<'a>,
    errors: ErrorCollector,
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
            Data::Enum(variants) => self.enum_body(variants),
        };
        let class = java.class_mark();
        quote! {
            __shape::Shape::Named(::core::any::type_name::<Self>(), || __shape::Definition { class: #class, body: #body })
        }
    }

    fn options(&self) -> Result<Java> {
        let container = self.container;
        let mut java = Java::default();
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
        let has_unnamed_fields = matches!(
            container.data,
            Data::Struct(Style::Newtype | Style::Tuple, _)
        );
        match &java.class {
            Some(class) if has_unnamed_fields || container.attrs.transparent() => fail(
                class,
                "Java sees only the values inside this type; to make the type a class, give it named fields",
            ),
            _ => java.validate(),
        }
    }

    fn enum_body(&mut self, variants: &[Variant<'_>]) -> TokenStream {
        let tagging = match self.container.attrs.tag() {
            _ if variants.iter().any(|variant| variant.attrs.untagged()) => quote!(Untagged),
            TagType::External => quote!(External),
            TagType::Internal { tag } => quote!(Internal(#tag)),
            TagType::Adjacent { tag, content } => quote!(Adjacent(#tag, #content)),
            TagType::None => quote!(Untagged),
        };
        let is_sent = |variant: &&Variant<'_>| {
            !(variant.attrs.skip_serializing() && variant.attrs.skip_deserializing())
        };
        let variants = variants
            .iter()
            .filter(is_sent)
            .map(|variant| self.variant(variant));
        quote!(__shape::Body::Enum(__shape::Tagging::#tagging, ::std::vec![#(#variants),*]))
    }

    fn variant(&mut self, variant: &Variant<'_>) -> TokenStream {
        let java = Java::parse(&variant.original.attrs, &["class", "exception", "uid"]);
        let java = self.errors.check(java).unwrap_or_default();
        let rust_name = variant.ident.unraw().to_string();
        let name = &variant.attrs.name().serialize_name().value;
        let read_as = &variant.attrs.name().deserialize_name().value;
        let class = java.class_mark();
        let is_exception = java.is_exception;
        let fields = self.fields(variant.style, &variant.fields);
        quote! {
            __shape::Variant {
                rust_name: #rust_name, name: #name, read_as: #read_as,
                class: #class, is_exception: #is_exception, fields: #fields,
            }
        }
    }

    fn fields(&mut self, style: Style, fields: &[Field<'_>]) -> TokenStream {
        let is_sent = |field: &&Field<'_>| {
            !(field.attrs.skip_serializing() && field.attrs.skip_deserializing())
        };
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
        let java = self.errors.check(java_options(field)).unwrap_or_default();
        let rust_name = member_name(&field.member);
        let name = &serde.name().serialize_name().value;
        let mut read_as = Vec::new();
        if !serde.skip_deserializing() {
            read_as.extend(serde.aliases().iter().map(|alias| &alias.value));
        }
        let java_type = optional(match &java.java_type {
            Some(declared) => Some(declared.value()),
            // Java erases a type parameter to `Object`.
            None if self.is_type_parameter(field.ty) => Some("Object".to_owned()),
            None => None,
        });
        let has_default = !(serde.default().is_none() && self.container.attrs.default().is_none());
        let flattened = optional(serde.flatten().then(|| java.class_mark()));
        let shape = field_shape(field);
        quote! {
            __shape::Field {
                rust_name: #rust_name, name: #name, read_as: &[#(#read_as),*], shape: #shape,
                java_type: #java_type, has_default: #has_default, flattened: #flattened,
            }
        }
    }

    fn is_type_parameter(&self, ty: &Type) -> bool {
        let Type::Path(path) = ty else { return false };
        let mut parameters = self.container.generics.type_params();
        parameters.any(|parameter| path.path.is_ident(&parameter.ident))
    }
}

/// Parses a field's `#[java(..)]`.
fn java_options(field: &Field<'_>) -> Result<Java> {
    let attributes = &field.original.attrs;
    if field.attrs.flatten() {
        return Java::parse(attributes, &["superclass", "uid"]);
    }
    let java = Java::parse(attributes, &["type", "superclass", "uid"])?;
    match &java.class {
        Some(superclass) => fail(
            superclass,
            "`superclass` goes on a field that holds the inherited fields as a struct; add `#[serde(flatten)]` to this field",
        ),
        None => Ok(java),
    }
}

fn field_shape(field: &Field<'_>) -> TokenStream {
    let ty = field.ty;
    let Some(serializer) = field.attrs.serialize_with() else {
        let shape = shape_fn(&quote!(#ty));
        return quote!((#shape)());
    };

    // A custom serializer may write anything. Only the output of `serde_bytes` is known.
    let mut segments = serializer.path.segments.iter();
    let shape = if segments.any(|segment| segment.ident == "serde_bytes") {
        quote!(__shape::Shape::Bytes)
    } else {
        quote!(__shape::Shape::Custom)
    };
    if is_type_named(ty, "Option") {
        quote!(__shape::Shape::Optional(::std::boxed::Box::new(#shape)))
    } else {
        shape
    }
}
