const vec3 WORKING_LIGHT = vec3(0.050, 0.060, 0.100);
