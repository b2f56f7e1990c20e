# Six multirotors among, over and under the buildings of an invented campus. One leaves a courtyard and one lands in it.
format: 1
name: campus
origin: {lat: 47.3977, lon: 8.5456}
vehicle: {model: multirotor_3d, max_speed: 5, max_acceleration: 3, max_vertical_speed: 1.9, max_jerk: 6}
separation: 3
clearance: 1.5
after_arrival: stay
bounds: {min: [-70, -50, 1], max: [70, 50, 25]}
cost: {time: 1, control: 0.01}
obstacles:
- {shape: map, file: campus.geojson}
agents:
- {name: out, start: {lat: 47.3977, lon: 8.54524, z: 2}, goal: {lat: 47.3977, lon: 8.54637, z: 2}}
- {name: in, start: {lat: 47.3977, lon: 8.54637, z: 2}, goal: {lat: 47.3977, lon: 8.54524, z: 2}}
- {name: north, start: {x: 10, y: -40, z: 2}, goal: {x: 10, y: 42, z: 2}}
- {name: south, start: {x: 10, y: 42, z: 2}, goal: {x: 10, y: -40, z: 2}}
- {name: east, start: {x: -4, y: 12, z: 3}, goal: {x: 28, y: 12, z: 3}}
- {name: west, start: {x: 28, y: 12, z: 3}, goal: {x: -4, y: 12, z: 3}}
