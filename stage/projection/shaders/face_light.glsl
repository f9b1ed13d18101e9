// Paint under more or less light than it was baked with. Red survives longest in the shade.
vec3 relit(vec3 paint, float change) {
    return paint * (1.0 + change * vec3(0.85, 1.05, 1.1));
}
