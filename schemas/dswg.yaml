# The CCI data standards, as the official soil moisture files apply them. We could not consult the
# standard's own text: an attribute is required here if every official daily file we saw has it.
flavour: NETCDF4_CLASSIC

# The first that matches a file's name is its convention.
names:
  - '^ESACCI-SOILMOISTURE-L3S-(?P<data_type>[A-Z]+)-(?P<product>[\w-]+)-(?P<date>\d{8})000000-fv(?P<version>\d+(\.\d+)?)\.nc$'
  - '^C3S-SOILMOISTURE-L3S-(?P<data_type>[A-Z]+)-(?P<product>[\w-]+)-(?P<date>\d{8})000000-[TI]CDR-v(?P<version>\d+(\.\d+)?)\.\d+\.nc$'

data_types:
  SSMV: {units: m3 m-3, bounds: [0, 1]}
  SSMS: {units: percent, bounds: [0, 100]}
  SSMVA: {units: m3 m-3, bounds: [-1, 1]}
  SSMSA: {units: percent, bounds: [-100, 100]}
  RZSMV: {units: m3 m-3, bounds: [0, 1]}
  # Our own, for the drought indices.
  SMZ: {units: "1", bounds: [-10, 10]}
  SMP: {units: "%", bounds: [0, 100]}
  SMI: {units: "1", bounds: [-10, 10]}

forms:
  text: '\S'
  number: '^-?\d+(\.\d+)?$'
  uuid: '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$'
  conventions: '(^|[ ,])CF-1\.\d+($|[ ,])'
  version: '^v?\d+(\.\d+)?$'
  duration: '^P(\d+Y)?(\d+M)?(\d+D)?(?<!P)$'
  stamp: '^\d{8}T\d{6}Z$'
  extended_stamp: '^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$'
  either_stamp: '^(\d{8}T\d{6}|\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)Z$'

attributes:
  title: text
  institution: text
  source: text
  history: text
  references: text
  summary: text
  keywords: text
  comment: text
  tracking_id: uuid
  Conventions: conventions
  product_version: version
  id: text
  naming_authority: text
  keywords_vocabulary: text
  standard_name_vocabulary: text
  cdm_data_type: text
  date_created: stamp
  creator_name: text
  creator_url: text
  creator_email: text
  project: text
  license: text
  platform: text
  sensor: text
  spatial_resolution: text
  geospatial_lat_min: number
  geospatial_lat_max: number
  geospatial_lon_min: number
  geospatial_lon_max: number
  geospatial_vertical_min: number
  geospatial_vertical_max: number
  geospatial_lat_units: text
  geospatial_lon_units: text
  geospatial_lat_resolution: text
  geospatial_lon_resolution: text
  time_coverage_start: stamp
  time_coverage_end: stamp
  time_coverage_duration: duration
  time_coverage_resolution: duration

# Required of a file whose format_version names version 2 of the standards, and of all of ours.
attributes_since_2: {key_variables: text, format_version: text}

# They may differ between files that share one run of cfchecker, so each file's are checked.
varying: [id, tracking_id, history, date_created, time_coverage_start, time_coverage_end, time_coverage_duration]
