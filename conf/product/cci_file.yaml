# What every product shares.
file_name: "ESACCI-SOILMOISTURE-L3S-{data_type}-{name}-{date}000000-fv{version}.nc"
attributes:
  keywords: Soil Moisture/Water Content
  keywords_vocabulary: NASA Global Change Master Directory (GCMD) Science Keywords
  references: >-
    ESA CCI Soil Moisture System Verification Report v1.0 (2013);
    ESA CCI Soil Moisture Comprehensive Error Characterisation Report v0.7 (2012)
  comment: Follows the CCI file conventions. It is not a product of ESA or of its CCI.
