"""What the workshop's page may ask for."""

from typing import Annotated, Any, TypeVar

from pydantic import Field, ValidationError

from stage.errors import UserError
from stage.formats.document import explain
from stage.formats.schema import Schema
from stage.production.faces.expressions import Expression, ShapeMix
from stage.production.faces.mouth_shapes import MouthShape
from stage.production.faces.photo_fit import MOST_VIEWS, Finish, PhotoPoints

Request = TypeVar("Request", bound=Schema)
Name = Annotated[str, Field(max_length=100)]


class Upload(Schema):
    name: Name = "the photo"
    aside: bool = False
    person: Annotated[int, Field(ge=1, le=100)] | None = None


class Named(Schema):
    name: Name


class Placed(PhotoPoints):
    photo: Name  # the key that its upload returned


class Fitting(Schema):
    views: Annotated[tuple[Placed, ...], Field(min_length=1, max_length=MOST_VIEWS)]
    finish: Finish = Finish()
    origin: Name | None = None  # the face that is being corrected


class FaceRequest(ShapeMix):
    expression: Name | None = None
    viseme: Name = "sil"
    mouth: MouthShape | None = None  # in place of the viseme's own


class Preview(Schema):
    face: Fitting | Name
    poses: Annotated[tuple[FaceRequest, ...], Field(min_length=1, max_length=6)]


class Saving(Named):
    replace: bool = False


class SaveFace(Saving):
    fitting: Fitting


class SaveExpression(Saving):
    expression: Expression


class SaveMouth(Named):
    mouth: MouthShape


def checked(schema: type[Request], data: Any) -> Request:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise UserError(explain(schema, error.errors()[0])) from None
